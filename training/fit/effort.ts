export const EFFORTS = ["quick", "normal", "thorough"] as const;
export type Effort = (typeof EFFORTS)[number];

/** Multiplies the number of training steps. */
export const STEPS_BY_EFFORT: Record<Effort, number> = { quick: 0.3, normal: 1, thorough: 3 };

/** Multiplies the steps that suit 10,000 simulations. The power is under 1, so more data get fewer epochs. */
export const stepsByRows = (rows: number, power = 0.55): number => (rows / 10_000) ** power;
