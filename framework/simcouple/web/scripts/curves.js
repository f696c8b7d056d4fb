// Outputs that are vectors, as curves.

export function drawCurves(study) {}
