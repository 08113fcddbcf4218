// Sends forms and files without leaving the page, so that a refusal loses nothing typed.
(() => {
  "use strict";

  const FOLLOW_MS = 1000;
  const HOUR_MS = 3_600_000;
  const csrf = document.querySelector("meta[name=csrf]").content;

  // With this Accept header an error comes as {detail}; all else is the server's escaped HTML.
  async function ask(address, body) {
    const reply = await fetch(address, {
      method: body ? "POST" : "GET",
      headers: { Accept: "application/json", "X-CSRF-Token": csrf },
      body,
    }).catch(() => {
      throw new Error("The server cannot be reached; check the connection and try again.");
    });
    if (reply.ok) return reply;
    const problem = await reply.json().catch(() => ({}));
    throw new Error(problem.detail ?? `The server answered ${reply.status}; try again.`);
  }

  function element(tag, text = "", className = "") {
    return Object.assign(document.createElement(tag), { textContent: text, className });
  }

  async function fill(place, address, body) {
    try {
      place.innerHTML = await (await ask(address, body)).text();
      return true;
    } catch (error) {
      place.replaceChildren(element("p", error.message, "problem"));
      return false;
    }
  }

  function loadParts() {
    document.querySelectorAll("[data-load]").forEach((part) => fill(part, part.dataset.load));
  }

  async function send(form, button) {
    const problem = form.querySelector(".problem");
    const address = button?.getAttribute("formaction") ?? form.getAttribute("action");
    try {
      const reply = await ask(address, new URLSearchParams(new FormData(form)));
      if (reply.url === location.href.split("#")[0]) location.reload();
      else location.assign(reply.url);
    } catch (error) {
      Object.assign(problem, { textContent: error.message, hidden: false });
      problem.scrollIntoView({ block: "nearest" });
      form.ariaBusy = "false"; // otherwise it stays busy, so that a second click sends nothing
    }
  }

  // One at a time and SCADA first, since a log's names are matched to the turbines known by then.
  async function upload(form) {
    const receipts = form.querySelector(".receipts");
    const jobs = [...form.querySelectorAll("[data-to]")].flatMap((input) =>
      [...input.files].map((file) => ({ file, to: input.dataset.to, place: element("div", "Waiting…") })),
    );
    receipts.replaceChildren();
    if (!jobs.length) receipts.append(element("li", "Choose a file first."));
    for (const { file, place } of jobs) {
      receipts.appendChild(element("li")).append(element("strong", file.name), place);
    }
    form.reset();
    for (const { file, to, place } of jobs) {
      place.textContent = "Sending and reading…";
      if (await fill(place, `${to}?name=${encodeURIComponent(file.name)}`, file)) {
        form.querySelector("[data-after-upload]")?.removeAttribute("hidden");
        loadParts();
      }
    }
  }

  document.addEventListener("submit", async (event) => {
    const form = event.target;
    const isUpload = form.matches("[data-upload]");
    if (!isUpload && !form.querySelector(".problem")) return;
    event.preventDefault();
    if (form.ariaBusy === "true") return;
    form.ariaBusy = "true";
    if (!isUpload) return send(form, event.submitter);
    await upload(form);
    form.ariaBusy = "false";
  });

  addEventListener("beforeunload", (event) => {
    if (document.querySelector("[data-upload][aria-busy=true]")) event.preventDefault();
  });

  async function follow(part) {
    const address = part.dataset.follow;
    for (;;) {
      await new Promise((resume) => setTimeout(resume, FOLLOW_MS));
      if ((await fill(part, address)) && !part.querySelector("[data-follow]")) break;
    }
    location.reload();
  }

  // data-when="name a b": the field is shown only while the form's field `name` is a or b.
  for (const label of document.querySelectorAll("[data-when]")) {
    const input = label.querySelector("input, select");
    const [name, ...values] = label.dataset.when.split(" ");
    const choice = input.form.elements[name];
    const show = () => (label.hidden = input.disabled = !values.includes(choice.value));
    input.required = "required" in label.dataset;
    choice.addEventListener("change", show);
    show();
  }

  document.querySelector("[data-ticks-all]")?.addEventListener("change", ({ target }) => {
    target.form.querySelectorAll("td input[type=checkbox]").forEach((box) => (box.checked = target.checked));
  });

  document.querySelector("[data-print]")?.addEventListener("click", () => print());
  document.querySelectorAll("[data-printable] details:not(.hint)").forEach((part) => (part.open = true));

  for (const link of document.querySelectorAll("[data-until-edited]")) {
    link.closest("form").addEventListener("input", () => (link.hidden = true));
  }

  // The editor of rules. A preview goes as soon as the rule that it was of is changed.
  const previewButton = document.querySelector("[data-preview]");
  if (previewButton) {
    const [form, place] = [previewButton.form, document.getElementById("preview")];
    let edits = 0;
    form.addEventListener("input", ({ target }) => {
      if (["name", "severity", "advice"].includes(target.name)) return;
      edits++;
      place.replaceChildren();
    });
    previewButton.addEventListener("click", async () => {
      const [turn, answer] = [++edits, element("div")];
      place.replaceChildren(element("p", "Checking the stored samples…", "notice"));
      await fill(answer, previewButton.dataset.preview, new URLSearchParams(new FormData(form)));
      if (turn !== edits) return;
      place.replaceChildren(answer);
      place.scrollIntoView({ block: "nearest" });
    });
    for (const button of form.querySelectorAll("[data-insert]")) {
      button.addEventListener("click", () => {
        const { when } = form.elements;
        when.setRangeText(button.dataset.insert, when.selectionStart, when.selectionEnd, "end");
        when.dispatchEvent(new Event("input", { bubbles: true }));
        when.focus();
      });
    }
  }

  // Explore: a zoom goes into the address, and the page at that address has the finer data.
  let zooms = 0;
  document.querySelector("[data-explore]")?.addEventListener("zoom", async (event) => {
    const { x, y, isTime } = event.detail;
    const [chart, problem] = [event.target, event.currentTarget.querySelector(".problem")];
    const query = new URLSearchParams(document.querySelector("[data-query]").dataset.query);
    if (!isTime) {
      x.forEach((end) => query.append("x", end));
      y.forEach((end) => query.append("y", end));
    } else if (x.length) {
      const clock = (hours) => new Date(hours * HOUR_MS).toISOString().slice(0, 16);
      query.set("start", clock(Math.floor(x[0] / HOUR_MS)));
      query.set("end", clock(Math.ceil(x[1] / HOUR_MS)));
    }
    const turn = ++zooms;
    chart.ariaBusy = "true";
    try {
      const text = await (await ask(`?${query}`)).text();
      if (turn !== zooms) return;
      const page = new DOMParser().parseFromString(text, "text/html");
      page.querySelectorAll("[data-zoomed]").forEach((part) => document.getElementById(part.id).replaceWith(part));
      chart.dispatchEvent(new CustomEvent("redraw", { detail: page.querySelector("[data-chart]") }));
      history.replaceState(null, "", `?${query}`);
      problem.hidden = true;
    } catch (error) {
      Object.assign(problem, { textContent: error.message, hidden: false });
    }
    chart.ariaBusy = "false";
  });

  // The demo's link. A fragment reaches no server or log, and only fills in the form.
  const keyField = document.querySelector("input[name=key]");
  if (keyField && location.hash.startsWith("#key=")) {
    keyField.value = location.hash.slice("#key=".length);
    history.replaceState(null, "", location.pathname + location.search);
  }

  loadParts();
  document.querySelectorAll("[data-follow]").forEach(follow);
})();
