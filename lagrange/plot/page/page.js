// Draws the plans in #data. Whatever a user wrote goes into text nodes, and never into markup.
"use strict";
{
  const MOST_PINS = 300; // numbered markers on one map; more would be slow, and hide each other
  const data = JSON.parse(document.getElementById("data").textContent);
  const choice = document.getElementById("vehicle");

  const element = (tag, children = [], properties = {}) => {
    const made = Object.assign(document.createElement(tag), properties);
    made.append(...children);
    return made;
  };
  const terms = (pairs) => pairs.flatMap(([term, text]) => [element("dt", [term]), element("dd", [text])]);
  const row = (tag, cells) => element("tr", cells.map((cell) => element(tag, [cell])));
  const button = (children, onclick) => element("button", children, { type: "button", onclick });

  const popup = (stop) =>
    element("div", [
      element("strong", [stop.name]),
      element("span", stop.late ? [" is reached late"] : [], { className: "late" }),
      element("dl", terms(stop.cells)),
    ]);

  const marker = (route, at, isNumbered) => {
    const colour = data.colours[route.vehicle];
    const { late, name } = route.stops[at];
    const point = route.points[at];
    if (at === 0) {
      return L.marker(point, { icon: L.divIcon({ className: "depot", iconSize: [14, 14] }), title: name });
    }
    if (!isNumbered) {
      const style = late ? { color: "#b3001b", weight: 3, radius: 8 } : { color: "white", weight: 1, radius: dotRadius };
      return L.circleMarker(point, { ...style, fillColor: colour, fillOpacity: 1 });
    }
    const html = element("span", [String(at + 1)]);
    html.style.borderColor = colour;
    const icon = L.divIcon({ html, className: late ? "pin late" : "pin", iconSize: [at < 99 ? 22 : 28, 22] });
    return L.marker(point, { icon, title: name, riseOnHover: true });
  };

  // Returns the marker of each stop. The depot's serves for the return too.
  const drawRoute = (panel, route, isAlone) => {
    const style = { color: data.colours[route.vehicle], interactive: false };
    const [weight, opacity] = isAlone ? [3, 0.8] : [1, dotRadius < 3 ? 0.15 : 0.5];
    L.polyline(route.points, { ...style, weight, opacity }).addTo(panel.layer);
    L.polyline(route.points.slice(1, route.visits), { ...style, weight: isAlone ? 3 : dotRadius / 2 }).addTo(panel.layer);
    return route.points.slice(0, route.visits).map((_, at) => {
      if (at === 0 && !isAlone && route !== panel.plan.routes[0]) return null;
      const made = marker(route, at, isAlone && route.visits <= MOST_PINS).addTo(panel.layer);
      const stop = at || isAlone ? route.stops[at] : { name: route.stops[0].name, cells: [] };
      return made.bindPopup(() => popup(stop), { maxWidth: 250, maxHeight: 300, autoPanPaddingTopLeft: [50, 5] });
    });
  };

  const listStops = (panel, route, markers) => {
    const columns = ["time", "load"].filter((name) => route.stops.some((stop) => stop[name]));
    const headings = { time: "Time", load: "Load on leaving" };
    panel.head.append(row("th", ["", "Stop", ...columns.map((name) => headings[name])]));
    route.stops.forEach((stop, at) => {
      const open = () => {
        panel.map.getContainer().scrollIntoView({ block: "center" });
        (markers[at] ?? markers[0]).openPopup();
      };
      const cells = columns.map((name) => stop[name] + (name === "time" && stop.late ? " late" : ""));
      const line = row("td", [String(at + 1), button([stop.name], open), ...cells]);
      line.classList.toggle("late", stop.late);
      panel.body.append(line);
    });
  };

  const listVehicles = (panel) => {
    for (const route of panel.plan.routes) {
      const swatch = element("span", [], { className: "swatch" });
      swatch.style.background = data.colours[route.vehicle];
      const choose = () => {
        choice.value = route.vehicle;
        show();
        panel.map.getContainer().scrollIntoView({ block: "center" });
      };
      panel.body.append(row("td", [button([swatch, data.vehicles[route.vehicle]], choose), route.facts]));
    }
  };

  const show = () => {
    const isAlone = choice.value !== "";
    const points = [];
    for (const panel of panels) {
      const routes = panel.plan.routes.filter((route) => !isAlone || route.vehicle === Number(choice.value));
      panel.layer.clearLayers();
      panel.head.replaceChildren();
      panel.body.replaceChildren();
      panel.facts.textContent = isAlone ? (routes[0]?.facts ?? "This plan leaves the vehicle idle.") : panel.plan.facts;
      for (const route of routes) {
        const markers = drawRoute(panel, route, isAlone);
        if (isAlone) listStops(panel, route, markers);
        points.push(route.points);
      }
      if (!isAlone) listVehicles(panel);
    }
    for (const { map } of panels) {
      map.invalidateSize().fitBounds(points.flat(), { padding: [24, 24], maxZoom: 17, animate: false });
    }
  };

  const makePanel = (plan) => {
    const section = document.querySelector("template").content.firstElementChild.cloneNode(true);
    document.querySelector("main").append(section);
    const part = (selector) => section.querySelector(selector);
    part("h2").textContent = plan.title;
    const space = data.tiles ? { maxZoom: 19 } : { crs: L.CRS.Simple, minZoom: -4, maxZoom: 10 };
    const map = L.map(part(".map"), { ...space, renderer: L.canvas({ tolerance: 5 }), zoomSnap: 0.25 });
    map.attributionControl.setPrefix("Leaflet");
    if (data.tiles) L.control.scale({ imperial: false }).addTo(map);
    return { plan, map, layer: L.layerGroup().addTo(map), facts: part(".facts"), head: part("thead"), body: part("tbody") };
  };

  // The maps move together, so that each shows the same streets.
  const linkMaps = () => {
    let isFollowing = false;
    for (const { map } of panels) {
      map.on("moveend", () => {
        if (isFollowing) return;
        isFollowing = true;
        for (const other of panels) {
          if (other.map !== map) other.map.setView(map.getCenter(), map.getZoom(), { animate: false });
        }
        isFollowing = false;
      });
    }
  };

  // A tile layer makes no request until it is added to a map.
  const offerStreets = (label) => {
    const attribution = '&copy; <a href="https://www.openstreetmap.org/copyright">OpenStreetMap</a> contributors';
    for (const { map } of panels) {
      const tiles = L.tileLayer(`${data.tiles}/{z}/{x}/{y}.png`, { attribution, maxZoom: 19, opacity: 0.7 });
      tiles.on("tileerror", () => (label.querySelector("small").textContent = "The street map could not be loaded."));
      label.addEventListener("change", ({ target }) => (target.checked ? tiles.addTo(map) : tiles.remove()));
    }
  };

  document.title = document.querySelector("h1").textContent = data.title;
  document.getElementById("notes").append(...terms(data.notes));
  choice.append(...data.vehicles.map((name, at) => element("option", [name], { value: at })));
  choice.value = data.vehicles.length === 1 ? "0" : "";
  choice.parentElement.hidden = data.vehicles.length === 1;
  choice.addEventListener("change", show);
  const stops = data.plans[0].routes.reduce((count, route) => count + route.visits, 0);
  const dotRadius = stops > 600 ? 2.5 : 5;
  const panels = data.plans.map(makePanel);
  if (data.tiles) offerStreets(document.getElementById("streets"));
  else document.getElementById("streets").remove();
  show();
  linkMaps();
}
