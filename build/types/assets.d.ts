/** The files of the explorer and the element, by name. */
declare const assets: Readonly<Record<string, { readonly type: string; readonly text: string }>>;
export default assets;
