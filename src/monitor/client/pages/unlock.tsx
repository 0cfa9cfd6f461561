import type { VNode } from "preact";
import { useRef } from "preact/hooks";
import { token } from "../api.js";

export function UnlockPage({ onToken }: { onToken: () => void }): VNode {
  const input = useRef<HTMLInputElement>(null);
  function submit(event: Event): void {
    event.preventDefault();
    token.value = input.current!.value.trim();
    onToken();
  }
  return (
    <form class="card unlock" onSubmit={submit}>
      <h1>This console needs its token</h1>
      <p class="muted">
        It is the job's <code>MILLRACE_UI_TOKEN</code>, or its <code>ui.token</code> option.
      </p>
      <div>
        <input ref={input} type="password" aria-label="Token" autocomplete="off" required />
        <button type="submit">Open</button>
      </div>
      <p role="alert" class="bad">
        {token.value && "That token was refused."}
      </p>
    </form>
  );
}
