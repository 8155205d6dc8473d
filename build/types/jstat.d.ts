declare module "jstat" {
  const jStat: {
    normal: { inv(p: number, mean: number, sd: number): number; cdf(x: number, mean: number, sd: number): number };
    chisquare: { inv(p: number, degrees: number): number; cdf(x: number, degrees: number): number };
    gammaln(x: number): number;
    median(values: number[]): number;
    corrcoeff(a: number[], b: number[]): number;
  };
  export default jStat;
}
