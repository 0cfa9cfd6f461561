/** What the Jobs page asks for, and a scraper, which in life comes a fifteenth as often. */
const PATHS = ["/api/v1/app", "/api/v1/jobs?show=all", "/metrics"];
const POLL_MS = 1000;

async function visit(url) {
  for (const path of PATHS) {
    const response = await fetch(url + path);
    await response.arrayBuffer();
    if (!response.ok) throw new Error(`${path} answered ${response.status}.`);
  }
}

/** A contestant with its console on. It is polled only while it runs, so that its peer does not pay for that too. */
export function watched(contestant) {
  async function ask(...fields) {
    const answer = contestant.ask(...fields);
    const visits = [visit(contestant.url)];
    const timer = setInterval(() => visits.push(visit(contestant.url)), POLL_MS);
    await answer.finally(() => clearInterval(timer));
    await Promise.all(visits);
    return answer;
  }
  return { ...contestant, ask };
}
