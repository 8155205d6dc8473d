import { BundleError } from "./errors.ts";
import { type Manifest, parseManifest, sha256 } from "./manifest.ts";
import { CURRENT, FILES, MANIFEST } from "./names.ts";
import type { Files } from "./source.ts";
import { readPointer, versionFiles } from "./versions.ts";

/** A verified bundle. `files` holds every file, the manifest too. */
export interface Bundle {
  readonly manifest: Manifest;
  readonly files: Readonly<Record<string, Uint8Array>>;
}

async function readRequired(files: Files, file: string): Promise<Uint8Array> {
  const bytes = await files.read(file);
  if (!bytes) throw new BundleError(file, `${file} is missing from ${files.location}.`);
  return bytes;
}

function listNeededFiles({ estimator, emulator, corrections, files }: Manifest): (typeof FILES)[keyof typeof FILES][] {
  return [
    FILES.encoder,
    FILES.sampler,
    FILES.checks,
    FILES.calibration,
    ...(estimator.capabilities.density ? [FILES.density] : []),
    ...(estimator.capabilities.queries ? [FILES.query] : []),
    ...(emulator ? [FILES.emulator] : []),
    ...(files[FILES.preprocessing] ? [FILES.preprocessing] : []),
    ...(files[FILES.derived] ? [FILES.derived] : []),
    ...(corrections.importance ? [FILES.likelihood] : []),
    ...(corrections.repair && !corrections.repair.trims
      ? [FILES.features, FILES.embedding, FILES.repairEncoder, FILES.repairSampler]
      : []),
  ];
}

async function verify(files: Files, manifestBytes: Uint8Array): Promise<Bundle> {
  const manifest = await parseManifest(manifestBytes, files.location);
  const entries = await Promise.all(
    listNeededFiles(manifest).map(async (name) => {
      const bytes = await readRequired(files, name);
      if ((await sha256(bytes)) !== manifest.files[name]) {
        throw new BundleError(name, `${name} in ${files.location} is corrupt: its SHA-256 is not the manifest's.`);
      }
      return [name, bytes] as const;
    }),
  );
  return { manifest, files: { [MANIFEST]: manifestBytes, ...Object.fromEntries(entries) } };
}

/** Reads a bundle, or the current bundle of a model folder, and checks every byte of it. */
export async function readBundle(files: Files): Promise<Bundle> {
  const manifestBytes = await files.read(MANIFEST);
  if (manifestBytes) return verify(files, manifestBytes);
  const version = await readPointer(files);
  if (!version) {
    throw new BundleError(MANIFEST, `No trained model in ${files.location}: it has no ${MANIFEST} and no ${CURRENT}.`);
  }
  const inner = versionFiles(files, version);
  const bundle = await verify(inner, await readRequired(inner, MANIFEST));
  if (bundle.manifest.version !== version) {
    throw new BundleError(MANIFEST, `${MANIFEST} in ${inner.location} belongs to version ${bundle.manifest.version}.`);
  }
  return bundle;
}
