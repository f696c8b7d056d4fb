// The record's title and note.

export const signing = { draw: (study) => {} };
