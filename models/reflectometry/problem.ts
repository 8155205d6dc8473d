import { defineProblem, uniform, vector } from "posterity/training";
import instrument from "./instrument.json" with { type: "json" };

/** Scattering length densities, in 10⁻⁶ Å⁻². */
const SILICON = 2.07;
const OXIDE = 3.47;
const HEAVY_WATER = 6.36;

/** The resolution is a Gaussian in q, 5% wide at half its height, which nine Gauss–Hermite nodes average over. */
const RESOLUTION = 0.05 / Math.sqrt(8 * Math.LN2);
const HALF = [
  [1.0232556638, 0.2440975029],
  [2.0768479787, 0.0499164068],
  [3.2054290029, 0.0027891413],
  [4.5127458634, 0.0000223458],
];
const NODES = [[0, 0.4063492063], ...HALF, ...HALF.map(([node, weight]) => [-node, weight])];

interface Complex {
  readonly re: number;
  readonly im: number;
}

const add = (a: Complex, b: Complex): Complex => ({ re: a.re + b.re, im: a.im + b.im });
const subtract = (a: Complex, b: Complex): Complex => ({ re: a.re - b.re, im: a.im - b.im });
const scaled = (a: Complex, factor: number): Complex => ({ re: a.re * factor, im: a.im * factor });
const multiply = (a: Complex, b: Complex): Complex => ({
  re: a.re * b.re - a.im * b.im,
  im: a.re * b.im + a.im * b.re,
});
const divide = (a: Complex, b: Complex): Complex =>
  scaled(multiply(a, { re: b.re, im: -b.im }), 1 / (b.re * b.re + b.im * b.im));
const exp = ({ re, im }: Complex): Complex => scaled({ re: Math.cos(im), im: Math.sin(im) }, Math.exp(re));

function wavenumber(q: number, density: number): Complex {
  const square = (q * q) / 4 - 4e-6 * Math.PI * (density - SILICON);
  return { re: Math.sqrt(Math.max(0, square)), im: Math.sqrt(Math.max(0, -square)) };
}

/** Parratt's recursion, from the deepest interface up. Entry j of each list is the layer under interface j. */
function reflectivity(q: number, densities: number[], thicknesses: number[], roughnesses: number[]): number {
  let r = { re: 0, im: 0 };
  let below = wavenumber(q, densities[densities.length - 1]);
  for (let j = densities.length - 1; j >= 0; j--) {
    const above = wavenumber(q, densities[j - 1] ?? SILICON);
    const damping = exp(scaled(multiply(above, below), -2 * roughnesses[j] ** 2));
    const fresnel = multiply(divide(subtract(above, below), add(above, below)), damping);
    const returned = multiply(r, exp(multiply(below, { re: 0, im: 2 * thicknesses[j] })));
    r = divide(add(fresnel, returned), add({ re: 1, im: 0 }, multiply(fresnel, returned)));
    below = above;
  }
  return r.re * r.re + r.im * r.im;
}

/** The curve, its q values and its errors are refnx's example. See LICENSE-refnx. */
export default defineProblem({
  name: "reflectometry",
  description:
    "A polymer film on oxidised silicon, under heavy water, from its neutron reflectivity at 408 values of q.",
  parameters: {
    scale: uniform(0.6, 1.2),
    background: uniform(1e-9, 9e-6),
    oxide: uniform(15, 50),
    oxide_roughness: uniform(1, 15),
    film: uniform(200, 300),
    film_sld: uniform(0.1, 3),
    film_roughness: uniform(1, 15),
    water_roughness: uniform(1, 15),
    noise: uniform(0.5, 3),
  },
  observation: { R: vector(instrument.q.length, { axis: { name: "q", values: instrument.q, unit: "1/Å" } }) },
  units: {
    oxide: "Å",
    oxide_roughness: "Å",
    film: "Å",
    film_sld: "10⁻⁶/Å²",
    film_roughness: "Å",
    water_roughness: "Å",
  },
  simulate: (sample, random) => {
    const densities = [OXIDE, sample.film_sld, HEAVY_WATER];
    const thicknesses = [sample.oxide, sample.film, 0];
    const roughnesses = [sample.oxide_roughness, sample.film_roughness, sample.water_roughness];
    const R = instrument.q.map((q, i) => {
      let smeared = 0;
      for (const [node, weight] of NODES)
        smeared += weight * reflectivity(q * (1 + RESOLUTION * node), densities, thicknesses, roughnesses);
      const centre = sample.background + sample.scale * smeared;
      return random.logNormal(Math.log(centre), sample.noise * instrument.relativeError[i]);
    });
    return { R };
  },
});
