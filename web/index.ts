import { PosteriorElement } from "./element/element.ts";

export { PosteriorElement };

declare global {
  interface HTMLElementTagNameMap {
    "posterity-posterior": PosteriorElement;
  }
}

if (globalThis.customElements && !customElements.get("posterity-posterior"))
  customElements.define("posterity-posterior", PosteriorElement);
