"""Writes statements as the text of a sequence."""

from bus import DEVICE

# The options of an RF statement: the field of its node, and how that is written.
RF_OPTIONS = {
    "frequency_rate": "frequency_ramp = {} MHz/ms",
    "frequency_time": "frequency_ramp = {} ps",
    "frequency_tolerance": "frequency_tolerance = {} MHz",
    "power_rate": "amplitude_ramp = {} dB/ms",
    "power_time": "amplitude_ramp = {} ps",
    "power_tolerance": "amplitude_tolerance = {} dB",
    "rise": "rise = {} ps",
}


def sequence_text(heading, definitions, body):
    """Also gives each statement its `line`, by which `pulser check` reports a lead."""
    out = list(heading)

    def braces(head, nodes, indent):
        out.append(f"{indent}{head} {{")
        for node in nodes:
            write(node, indent + "  ")
        out.append(indent + "}")

    def write(node, indent):
        node.line = len(out) + 1
        if node.kind == "parallel":
            out.append(indent + "parallel {")
            for way in node.ways:
                braces("sequential", way, indent + "  ")
            out.append(indent + "}")
        elif node.kind == "if":
            braces(f"if {node.test.text}", node.yes, indent)
            if node.no:
                out.pop()
                braces("} else", node.no, indent)
        elif hasattr(node, "body"):
            braces(head_text(node), node.body, indent)
        else:
            out.append(indent + simple_text(node))

    for definition in definitions:
        if definition.kind == "fn":
            out.append(f"{definition.heading()} = {definition.body.text}")
        else:
            braces(definition.heading(), definition.body, "")
    for node in body:
        write(node, "")
    return "\n".join(out) + "\n"


def head_text(node):
    match node.kind:
        case "at":
            return f"at {node.start.text}"
        case "repeat":
            return f"repeat {node.n.text}"
        case "until":
            return f"repeat until {node.test.text}, at most {node.most}"
    over = node.values.text if hasattr(node, "values") else f"{node.first.text}..{node.end.text}"
    return "parallel " * node.parallel + f"for {node.name} in {over}"


def simple_text(node):
    match node.kind:
        case "delay" | "tag":
            return f"{node.kind}({node.t.text})"
        case "count":
            return f"count({node.name}, {node.t.text})"
        case "pulse":
            return f"pulse({node.ttl.text}, {node.t.text})"
        case "on" | "off":
            return f"{node.kind}({node.ttl.text})"
        case "clock":
            return f"clock({node.ttl.text}, {node.period} ps, {node.n.text})"
        case "write":
            return f"write({DEVICE}, {node.volts.text})"
        case "ramp":
            return (
                f"ramp({DEVICE}, {node.t.text}, curve = {node.curve.name}, step = {node.step} ps)"
            )
        case "wait":
            return f"wait({node.input}, timeout = {node.timeout} ps)"
        case "call":
            return f"{node.block.name}({node.arguments.text})"
        case "param" | "let" | "var":
            return f"{node.kind} {node.name} = {node.value.text}"
        case "assign":
            return f"{node.name} = {node.value.text}"
        case "rf_off":
            fade = f", amplitude_ramp = {node.power_rate} dB/ms" if node.power_rate else ""
            return f"off(dds{node.board}{fade})"
    words = [f"dds{node.board}"] + [v.text for v in (node.t, node.frequency, node.power) if v]
    words += [f"phase = {node.phase.text}"] if node.phase else []
    words += [f"phase_mode = {node.mode}"] * (node.mode != "continuous")
    fields = vars(node)
    words += [form.format(fields[name]) for name, form in RF_OPTIONS.items() if fields.get(name)]
    return f"{node.kind}({', '.join(words)})"
