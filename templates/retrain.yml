# Retrains the models that changed, commits those that pass and are no worse, and deploys them.
#
# To deploy, set the secrets CLOUDFLARE_API_TOKEN and CLOUDFLARE_ACCOUNT_ID.
# For a GPU, set the variables POSTERITY_RUNNER to that runner's label and POSTERITY_DEVICE to cuda.
name: Retrain

on:
  push:
    branches: [main]
  schedule:
    - cron: "17 3 * * 1"
  workflow_dispatch:

permissions:
  contents: write

concurrency:
  group: retrain

jobs:
  retrain:
    runs-on: ${{ vars.POSTERITY_RUNNER || 'ubuntu-latest' }}
    env:
      DEVICE: ${{ vars.POSTERITY_DEVICE || 'cpu' }}
      CAN_DEPLOY: ${{ secrets.CLOUDFLARE_API_TOKEN != '' }}
      ONNXRUNTIME_NODE_INSTALL: skip
    steps:
      - uses: actions/checkout@v4
        with:
          # The branch's latest commit, since a run that waited its turn would otherwise miss the one before it.
          ref: ${{ github.ref }}
      - uses: actions/setup-node@v4
        with:
          node-version: 22
          cache: npm
      - run: npm ci
      - name: Fetch the CUDA provider
        if: env.DEVICE == 'cuda'
        run: ONNXRUNTIME_NODE_INSTALL=cuda12 node node_modules/onnxruntime-node/script/install.js
      - uses: actions/setup-python@v5
        if: hashFiles('requirements.txt') != ''
        with:
          python-version: "3.12"
      - run: pip install -r requirements.txt
        if: hashFiles('requirements.txt') != ''

      - name: Restore simulations and checkpoints
        uses: actions/cache/restore@v4
        with:
          path: .posterity
          key: posterity-${{ github.run_id }}-${{ github.run_attempt }}
          restore-keys: posterity-
      - name: Retrain
        id: retrain
        run: npx --no-install posterity retrain models --device "$DEVICE" --summary "$GITHUB_STEP_SUMMARY" --reports reports
        # Under the job's own limit, so that what is done is still saved, and the next run resumes it.
        timeout-minutes: 330
      - name: Save simulations and checkpoints
        uses: actions/cache/save@v4
        if: always() && hashFiles('.posterity/.gitignore') != ''
        with:
          path: .posterity
          key: posterity-${{ github.run_id }}-${{ github.run_attempt }}
      - name: Upload the reports
        uses: actions/upload-artifact@v4
        if: always()
        with:
          name: reports
          path: reports
          if-no-files-found: ignore

      # One refused model fails the run, but does not hold back those that were published.
      - name: Commit what was published
        id: commit
        if: success() || steps.retrain.outcome == 'failure'
        run: |
          for pointer in models/*/current; do
            [ -f "$pointer" ] || continue
            model=$(dirname "$pointer")
            git add "$pointer" "$model/versions/$(cat "$pointer")"
            if [ -f "$model/history" ]; then git add "$model/history"; fi
          done
          git diff --cached --quiet && exit 0
          git -c user.name="github-actions[bot]" -c user.email="github-actions[bot]@users.noreply.github.com" commit -m "Publish retrained models"
          git push
      - name: Deploy
        if: (success() || steps.commit.outcome == 'success') && env.CAN_DEPLOY == 'true'
        run: npx --no-install wrangler deploy
        env:
          CLOUDFLARE_API_TOKEN: ${{ secrets.CLOUDFLARE_API_TOKEN }}
          CLOUDFLARE_ACCOUNT_ID: ${{ secrets.CLOUDFLARE_ACCOUNT_ID }}
