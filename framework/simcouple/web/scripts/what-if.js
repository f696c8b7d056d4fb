// What if the answer's variables were moved?

export const whatIf = { draw: (study) => {}, when: (study) => false };
