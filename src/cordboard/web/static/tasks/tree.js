// The business structure as a tree of links.
import { iwd, query } from "../shared/api.js";
import { byId, element } from "../shared/dom.js";

// Returns every place in it: {tenant, solution, entity}.
export async function drawTree(onChoose) {
  const places = [];
  const list = (items) => items.length > 0 && element("ul", items);
  const heading = (text, items) => element("li", element("span.heading", text), list(items));

  function node(tenant, solution, entity, children = []) {
    const href = `/tasks?${query({ solution: solution.dbid, type: entity.type, entity: entity.dbid })}`;
    const place = {
      tenant,
      solution,
      entity,
      link: element(`a.${entity.type}`, { href }, entity.name),
    };
    place.link.onclick = (event) => {
      if (event.ctrlKey || event.metaKey) return;
      event.preventDefault();
      onChoose(place);
    };
    places.push(place);
    return element("li", place.link, list(children));
  }

  function solutionNode(tenant, solution) {
    const leaf = (entity) => node(tenant, solution, entity);
    const inside = solution.departments.map((each) =>
      node(tenant, solution, each, each.processes.map(leaf)),
    );
    if (solution.capture_points.length)
      inside.push(heading("Capture points", solution.capture_points.map(leaf)));
    return node(tenant, solution, solution, inside);
  }

  function tenantNodes(tenant) {
    const inside = [
      ...tenant.solutions.map((each) => solutionNode(tenant, each)),
      ...tenant.tenants.flatMap(tenantNodes),
    ];
    return tenant.dbid === 1 && !tenant.solutions.length ? inside : [heading(tenant.name, inside)];
  }

  const roots = await iwd("GET", "/gtl/business_structure");
  byId("tree").replaceChildren(element("ul", roots.flatMap(tenantNodes)));
  return places;
}
