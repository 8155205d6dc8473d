/** A bundle cannot be opened. `file` names the file at fault. */
export class BundleError extends Error {
  override readonly name = "BundleError";
  readonly file: string;

  constructor(file: string, message: string, options?: ErrorOptions) {
    super(message, options);
    this.file = file;
  }
}
