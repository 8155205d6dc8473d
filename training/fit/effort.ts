export const EFFORTS = ["quick", "normal", "thorough"] as const;
export type Effort = (typeof EFFORTS)[number];

export const STEPS_BY_EFFORT: Record<Effort, number> = { quick: 0.3, normal: 1, thorough: 3 };
