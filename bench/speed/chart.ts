export interface Bar {
  title: string;
  own: number;
  peer: number;
  peerName: string;
}

const [LEFT, UNIT, ROW, TOP] = [200, 380, 44, 56];

/** An SVG of wall time against raw pg, for Scopeline and the best peer in each workload. */
export function chart(bars: Bar[]): string {
  const height = TOP + bars.length * ROW + 28;
  const text = (x: number, y: number, words: string, more = '') =>
    `<text x="${x.toFixed(0)}" y="${y}" ${more}>${words}</text>`;
  const bar = (y: number, ratio: number, colour: string, name: string) =>
    `<rect x="${LEFT}" y="${y}" width="${(ratio * UNIT).toFixed(0)}" height="15" rx="2" fill="${colour}"/>` +
    text(LEFT + Math.max(ratio, 1) * UNIT + 8, y + 12, `${ratio.toFixed(2)} ${name}`, 'font-size="12"');
  const rows = bars.map(({ title, own, peer, peerName }, index) => {
    const y = TOP + index * ROW;
    return (
      text(LEFT - 10, y + 20, title, 'text-anchor="end"') +
      bar(y, own, '#3b5bdb', 'Scopeline') +
      bar(y + 17, peer, '#adb5bd', peerName)
    );
  });
  const width = Math.ceil(LEFT + Math.max(1, ...bars.flatMap(({ own, peer }) => [own, peer])) * UNIT + 160);
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" font-family="system-ui, sans-serif" font-size="13" fill="#212529">`,
    `<rect width="100%" height="100%" fill="#fff"/>`,
    text(
      16,
      28,
      'Wall time against raw pg: Scopeline and the fastest peer. Shorter is faster.',
      'font-weight="600" font-size="15"',
    ),
    ...rows,
    `<path d="M${LEFT + UNIT} ${TOP - 8}V${height - 30}" stroke="#212529" stroke-dasharray="3 3"/>`,
    text(LEFT + UNIT, height - 14, 'raw pg', 'text-anchor="middle" font-size="12"'),
    '</svg>\n',
  ].join('\n');
}
