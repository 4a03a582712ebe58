/** From timed runs to verdicts, ratios and their means. */

/** An answer further than this from the reference is wrong, and its time does not count. */
const ACCEPTED_ERROR = 1e-8;

export function judge(error) {
  if (error === undefined) return 'unchecked';
  return error <= ACCEPTED_ERROR ? 'correct' : 'wrong';
}

/**
 * For each thread count, the time of the fastest correct peer on at most that many threads, over phikit's.
 * `ratio` is against peers at their default options, like phikit; `tunedRatio` admits the tuned ones too.
 * `firstRatio` compares first calls, against the peer whose first call is the fastest.
 */
export function ratios(runs, threadCounts) {
  const correct = runs.filter((run) => run.status === 'correct').sort((a, b) => a.seconds - b.seconds);
  return threadCounts.map((threads) => {
    const own = correct.find((run) => run.solver === 'phikit' && run.threads === threads);
    const peers = correct.filter((run) => run.solver !== 'phikit' && run.threads <= threads);
    const peer = peers.find((run) => !run.isTuned);
    const over = (other) => (own && other ? other.seconds / own.seconds : undefined);
    const times = { seconds: own?.seconds, peer: peer?.solver, peerSeconds: peer?.seconds };
    const memory = { peakBytes: own?.peakBytes, peerPeakBytes: peer?.peakBytes };
    const firstCalls = peers.filter((run) => !run.isTuned).map((run) => run.firstSeconds);
    const firstRatio = own && peer ? Math.min(...firstCalls) / own.firstSeconds : undefined;
    return { threads, ...times, ratio: over(peer), tunedRatio: over(peers[0]), firstRatio, ...memory };
  });
}

/** A mean is undefined when one of its problems has no ratio: leaving out a failure would flatter it. */
export function geometricMeans(problems, threadCounts) {
  const mean = (values) => {
    const value = Math.exp(values.reduce((sum, term) => sum + Math.log(term), 0) / values.length);
    return Number.isNaN(value) ? undefined : value;
  };
  return threadCounts.map((threads, column) => {
    const meanOf = (key) => mean(problems.map((problem) => problem.ratios[column][key]));
    return { threads, ratio: meanOf('ratio'), tunedRatio: meanOf('tunedRatio'), firstRatio: meanOf('firstRatio') };
  });
}
