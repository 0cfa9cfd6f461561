import { createContext } from "preact";
import { useEffect, useState } from "preact/hooks";
import { stored } from "./stored.js";

export type Theme = "light" | "dark";

/** For what is drawn on a canvas, and so cannot follow the style sheet. */
export const ThemeContext = createContext<Theme>("light");

const chosen = stored("localStorage", "millrace.theme");
const prefersDark = matchMedia("(prefers-color-scheme: dark)");
const systemTheme = (): Theme => (prefersDark.matches ? "dark" : "light");

function applyTheme(): Theme {
  const theme = (chosen.value as Theme | undefined) ?? systemTheme();
  document.documentElement.dataset.theme = theme;
  return theme;
}

/** Follows the system, unless the user has switched away from it. */
export function useTheme(): [theme: Theme, toggle: () => void] {
  const [theme, setTheme] = useState(applyTheme);
  useEffect(() => prefersDark.addEventListener("change", () => setTheme(applyTheme())), []);
  function toggle(): void {
    const next = theme === "dark" ? "light" : "dark";
    chosen.value = next === systemTheme() ? undefined : next;
    setTheme(applyTheme());
  }
  return [theme, toggle];
}
