// What the study is doing now.

export function showActivity(activity, study) {}
