// Requests to the server that this page came from.

const TOKEN = new URLSearchParams(location.search).get("token") ?? "";

/** Whether the address has a token, without which the page can only be read. */
export const mayAct = TOKEN !== "";

/** Have the server do something, and return its answer once the page shows the outcome. */
export async function act(path, action) {
  const [answer, updates] = [await ask(path, action), []];
  document.dispatchEvent(new CustomEvent("acted", { detail: updates }));
  await Promise.all(updates);
  return answer;
}

/** Return the server's answer, or throw an error whose message is for the user. */
export async function ask(path, action) {
  const answer = await request(path, action);
  if (answer.error) throw new Error(answer.error);
  return answer;
}

/** Return what is new since the page of this stamp. A typo in the study does not end that. */
export async function stateSince(stamp) {
  const state = await request(`state?shown=${stamp}`);
  if (!("content" in state)) throw new Error(state.error);
  return state;
}

async function request(path, action) {
  const headers = { "X-Token": TOKEN, "Content-Type": "application/json" };
  const options = action && { method: "POST", headers, body: JSON.stringify(action) };
  const response = await fetch(path, options).catch(() => {
    throw new Error('The server does not answer. Is "simcouple serve" still running?');
  });
  return response.json();
}
