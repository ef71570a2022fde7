// The form that sets a rig up: its kind, each column's role, the place and the parameters.

import { card, el, field, select, table } from "../dom.js";
import { lookUp, numberText, sentence, unitText, words } from "../format.js";
import { outlinePlot } from "./reading.js";

const UNIT_NAMES = { degF: "°F", pt100: "Ω, PT-100", pt1000: "Ω, PT-1000", fraction: "0 to 1" };
const GUESSED = { name: "guessed from its name", unit: "guessed from its unit", values: "guessed from its values" };
// A constant for one of these is worth asking for, if no column has it.
const USUAL_CONSTANTS = ["wind_speed", "relative_humidity", "flow", "temp_room"];
const INSTEAD = { relative_humidity: ["temp_dew"], flow: ["mass_flow", "pump"], poa_global: ["ghi", "dni"] };
const unitName = (unit) => lookUp(UNIT_NAMES, unit) ?? unitText(unit).replace("m3", "m³");
const labelled = (name, unit) => `${sentence(name)}${unit ? `, ${unitText(unit)}` : ""}`;
const filled = (values) => Object.fromEntries([...values].filter(([, text]) => text.trim()));

// A text field whose value is kept in a map, so that it outlives the field.
const kept = (values, key, attributes = {}) =>
  el("input", { value: values.get(key) ?? "", maxlength: 100, oninput: ({ target }) => values.set(key, target.value), ...attributes });

export class ChoicesForm {
  #uses = new Map();
  #offeredFlow = null;

  // `earlier` are the choices to start from, if there are any. `place` is where the last rig stood,
  // and `zone` the one that the file was read in, if the user gave one.
  constructor(preview, earlier, { name, place, zone, isFixed }) {
    this.preview = preview;
    [this.constants, this.parameters] = ["constants", "parameters"].map((key) => new Map(Object.entries(earlier?.[key] ?? {})));
    this.hours = el("input", { value: earlier?.hours, maxlength: 20, placeholder: "all day" });
    const { location, timezone } = preview, known = earlier ?? { ...place, ...location, timezone: place.timezone ?? timezone };
    const degrees = (value, most) => el("input", { type: "number", step: "any", min: -most, max: most, required: true, value });
    this.site = {
      name: el("input", { required: true, maxlength: 80, value: earlier?.name ?? name, readonly: isFixed }),
      latitude: degrees(known.latitude, 90),
      longitude: degrees(known.longitude, 180),
      altitude: el("input", { maxlength: 30, value: known.altitude, placeholder: "0" }),
      timezone: el("input", { required: true, maxlength: 60, list: "zones", value: zone ?? known.timezone }),
    };
    const kinds = [...preview.presets.map((preset) => [preset.name, `${sentence(preset.name)}: ${preset.description}`]), ["", "No rig: check only the sensors"]];
    this.kind = select(kinds, (earlier ?? preview).preset ?? "", { onchange: () => this.#changeRig() });
    [this.rows, this.needs, this.stand, this.values] = [el("tbody"), el("p.needs", { role: "status" }), el("div"), el("div")];
    this.ofRig = [card("Where there is no sensor", this.stand), card("The rig's parameters", this.values)];
    this.nodes = [
      card("The rig", el("div.fields.wide", field("Kind of rig", this.kind, !earlier && preview.preset && "Guessed from the columns."))),
      card("The columns", this.needs, el("div.mapping", table(["Column", "Its values", "Role", "Unit"], this.rows))),
      this.ofRig[0], this.#placeCard(), this.ofRig[1],
    ];
    this.#start(earlier?.columns ?? this.preset?.guesses ?? {});
  }

  get preset() {
    return this.preview.presets.find(({ name }) => name === this.kind.value);
  }

  // The request's `choices`.
  get value() {
    const { preset, site } = this, open = new Set(this.#unmeasured().map(({ role }) => role));
    return {
      name: site.name.value.trim(), latitude: site.latitude.valueAsNumber, longitude: site.longitude.valueAsNumber,
      altitude: site.altitude.value.trim().replace(/^$/, "0").replace(/\d$/, "$& m"), timezone: site.timezone.value.trim(),
      preset: preset?.name ?? null, hours: preset ? this.hours.value.trim() : "",
      columns: Object.fromEntries([...this.#uses].map(([column, { role, unit }]) => [column, { role, unit }])),
      constants: filled([...this.constants].filter(([role]) => open.has(role))),
      parameters: filled([...this.parameters].filter(([name]) => preset && Object.hasOwn(preset.parameters, name))),
    };
  }

  #role(name) {
    return this.preset?.roles.find(({ role }) => role === name);
  }

  // What the user has chosen stays, if the new rig has that role.
  #changeRig() {
    const chosen = [...this.#uses].filter(([, use]) => !use.by && this.#role(use.role));
    const guesses = Object.entries(this.preset?.guesses ?? {}).filter(([, guess]) => chosen.every(([, use]) => use.role !== guess.role));
    this.parameters.clear();
    this.#start(Object.fromEntries([...guesses, ...chosen]));
  }

  #start(uses) {
    this.#uses = new Map(Object.entries(uses).map(([column, use]) => [column, { ...use }]));
    const inUse = (column) => Number(!this.#uses.has(column.name));
    this.rows.replaceChildren(...[...this.preview.columns].sort((first, other) => inUse(first) - inUse(other)).map((column) => this.#row(column)));
    for (const node of this.ofRig) node.hidden = !this.preset;
    this.#follow();
  }

  #row(column) {
    const { name } = column, [unitCell, why] = [el("td"), el("small")], roles = this.preset?.roles ?? [];
    const options = (label, some) => some.length > 0 && el("optgroup", { label }, some.map(({ role, label: text }) =>
      el("option", { value: role, selected: this.#uses.get(name)?.role === role }, role === "mass_flow" ? "mass flow" : text)));
    const show = () => {
      const use = this.#uses.get(name), units = use && lookUp(this.preview.units, this.#role(use.role)?.unit);
      row.classList.toggle("unused", !use);
      why.textContent = GUESSED[use?.by] ?? "";
      if (!units) return unitCell.replaceChildren(unitName(column.unit));
      const doubt = el("small.warn", !use.unit ? "choose its unit" : !column.unit && use.by !== undefined && "not in the file: check it");
      const choose = ({ target }) => {
        [use.unit, doubt.textContent] = [target.value, ""];
        this.#follow();
      };
      const offered = [...new Set([use.unit, ...units])].map((unit) => [unit, unitName(unit)]);
      return unitCell.replaceChildren(select(offered, use.unit, { "aria-label": `Unit of ${name}`, required: true, onchange: choose }), doubt);
    };
    const onchange = ({ target: { value } }) => {
      if (value) this.#uses.set(name, { role: value, unit: lookUp(column.likely_units, this.#role(value).unit) ?? "", by: "" });
      else this.#uses.delete(name);
      show();
      this.#follow();
    };
    const chooser = el("select", { "aria-label": `Role of ${name}`, disabled: !roles.length, onchange }, el("option", { value: "" }, "no role"),
      options("Compared with the model", roles.filter((role) => role.target)), options("Drives the model", roles.filter((role) => !role.target)));
    const missing = column.missing > 0 && `, ${column.missing} missing`;
    const row = el("tr", el("th", { scope: "row" }, name),
      el("td", outlinePlot(column), el("small", `${numberText(column.min)} to ${numberText(column.max)}`, missing)), el("td", chooser, why), unitCell);
    show();
    return row;
  }

  #unmeasured() {
    const used = new Set([...this.#uses.values()].map(({ role }) => role));
    return (this.preset?.roles ?? []).filter(({ role, target }) => !target && !used.has(role));
  }

  // Whatever depends on which roles have a column.
  #follow() {
    const { preset } = this, used = [...this.#uses.values()].map(({ role }) => role);
    if (!preset) return this.needs.replaceChildren("With no rig, each column whose unit is known is checked as a sensor.");
    const targets = preset.roles.filter((role) => role.target), hasTarget = targets.some(({ role }) => used.includes(role));
    this.needs.classList.toggle("warn", !hasTarget);
    this.needs.textContent = hasTarget ? "Check each role and its unit. Columns with the same role are averaged."
      : `Choose a column to compare with the model: ${targets.map(({ label }) => label).join(" or ")}.`;
    this.#showConstants(used);
    this.#offerFlow();
    return this.#showParameters();
  }

  #showConstants(used) {
    const isAsked = ({ role, required }) => this.constants.get(role) || ((required || USUAL_CONSTANTS.includes(role)) && !INSTEAD[role]?.some((other) => used.includes(other)));
    const hint = ({ role, required }) => (required && isAsked({ role, required }) ? "The model needs it." : role === "flow" && "0 if no fluid runs through it.");
    const fields = (roles) => el("div.fields", roles.map((role) => field(labelled(role.role === "mass_flow" ? "mass flow" : role.label, role.unit), kept(this.constants, role.role), hint(role))));
    const open = this.#unmeasured();
    this.stand.replaceChildren(el("p.faint", "Give a usual value, if you know one. Otherwise the model allows for not knowing it, and its band is wider."),
      fields(open.filter(isAsked)), el("details", el("summary", "Other inputs"), fields(open.filter((role) => !isAsked(role)))));
  }

  // The pump should give what it usually gives, unless the user says otherwise.
  #offerFlow() {
    const [name, use] = [...this.#uses].find(([, { role }]) => role === "flow") ?? [];
    const column = use?.by !== undefined && this.preview.columns.find((other) => other.name === name);
    if (![undefined, this.#offeredFlow].includes(this.parameters.get("nominal_flow"))) return;
    this.#offeredFlow = column?.running && use.unit ? `${column.running} ${use.unit}` : null;
    if (this.#offeredFlow) this.parameters.set("nominal_flow", this.#offeredFlow);
    else this.parameters.delete("nominal_flow");
  }

  #showParameters() {
    const { parameters, asked } = this.preset, names = Object.keys(parameters);
    const first = [...new Set([...asked, ...names.filter((name) => this.parameters.get(name))])];
    const fields = (some) => some.map((name) => {
      const { unit, help, usual } = parameters[name], isOffered = name === "nominal_flow" && this.parameters.get(name) === this.#offeredFlow;
      return field(labelled(words(name), unit), kept(this.parameters, name, { placeholder: usual ?? "not set" }), `${help}${isOffered ? ". This is the file's usual flow" : ""}`);
    });
    this.values.replaceChildren(el("p.faint", "An empty field takes the grey value. You may type a unit, as in 5 mm. A fit can improve these later."),
      el("div.fields", fields(first), field("Hours to judge", this.hours, "Such as 20:00-06:00, for a rig that works at night.")),
      el("details", el("summary", "All other parameters"), el("div.fields", fields(names.filter((name) => !first.includes(name))))));
  }

  #placeCard() {
    const { site, preview } = this, offsets = Array.from({ length: 27 }, (_, index) => `UTC${index < 12 ? "" : "+"}${index - 12}`);
    const zone = preview.timezone ? "The file states its own zone. This one is for showing times." : "Of the logger's clock. If that ignores summer time, give an offset such as UTC+1.";
    return card("The place", el("div.fields",
      field("Name of the set-up", site.name, "Later files from this logger use it too."),
      field("Latitude, ° north", site.latitude, "It tells where the sun is."), field("Longitude, ° east", site.longitude, "Negative in the Americas."),
      field("Altitude, m", site.altitude), field("Time zone", site.timezone, zone)),
    el("datalist", { id: "zones" }, ["UTC", ...offsets, ...Intl.supportedValuesOf("timeZone")].map((value) => el("option", { value }))));
  }
}
