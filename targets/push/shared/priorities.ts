/** The scale that Pushover, Prowl and Pushsafer share with rules. */
export const FIVE_STEPS = [-2, -1, 0, 1, 2] as const;

/** What URLs call its steps. */
export const STEP_NAMES = { low: -2, moderate: -1, medium: -1, normal: 0, high: 1, emergency: 2 };
