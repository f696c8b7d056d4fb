// Two designs side by side.

export const comparison = { draw: (study) => {}, when: (study) => false };
