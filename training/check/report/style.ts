export const STYLE = `
:root { color-scheme: light; --ink: #1c2330; --faint: #566070; --rule: #d5dae1; }
* { box-sizing: border-box; }
body { margin: 0 auto; max-width: 880px; padding: 48px 24px; color: var(--ink); background: #fff;
  font: 16px/1.55 Charter, "Bitstream Charter", Cambria, Georgia, serif; overflow-wrap: break-word; }
h1, h2, table, .status, .kicker, .panel b, svg.chart { font-family: system-ui, "Segoe UI", Helvetica, Arial, sans-serif; }
h1 { font-size: 32px; line-height: 1.2; margin: 4px 0 8px; }
h2 { font-size: 20px; margin: 44px 0 8px; padding-top: 16px; border-top: 1px solid var(--rule); break-after: avoid;
  display: flex; justify-content: space-between; align-items: center; gap: 12px; }
a { color: inherit; }
.kicker { color: var(--faint); font-size: 13px; letter-spacing: .06em; text-transform: uppercase; margin: 0; }
.outcome { border-left: 4px solid; padding: 12px 16px; margin: 20px 0; }
.outcome p { margin: 4px 0; color: var(--ink); }
.pass { color: #17663a; background: #e9f5ee; } .warn { color: #7a5200; background: #fdf4dc; } .fail { color: #a32118; background: #fcebe9; }
.status { font-size: 12px; font-weight: 600; padding: 2px 10px; border-radius: 10px; white-space: nowrap; }
.scroll { overflow-x: auto; }
table { border-collapse: collapse; width: 100%; font-size: 14px; margin: 16px 0; border-block: 1.5px solid var(--ink); }
th, td { text-align: left; padding: 6px 12px 6px 0; vertical-align: baseline; }
thead th { border-bottom: 1px solid var(--ink); }
tbody th { font-weight: 500; }
.numbers td, .numbers thead th + th { text-align: right; font-variant-numeric: tabular-nums; }
figure { margin: 20px 0; break-inside: avoid; }
.panels { display: flex; flex-wrap: wrap; gap: 12px 20px; }
.panel { max-width: 100%; }
.panel b { display: block; font-size: 13px; font-weight: 600; padding-left: 52px; max-width: 260px; }
svg.chart { font-size: 11px; }
figcaption, .references { color: var(--faint); font-size: 14px; margin-top: 10px; }
figcaption b { color: var(--ink); }
@media print { body { padding: 0; font-size: 11pt; print-color-adjust: exact; } .panels { zoom: .8; } }
`;
