package dev.enlist.jmh.report;

import dev.enlist.jmh.harness.Series;
import dev.enlist.jmh.harness.Spread;
import java.math.BigDecimal;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;

/** The results as Markdown. */
public final class Tables {

    private Tables() {}

    /** Each target whose scenario was run, with the ratio reached. */
    public static String targets(List<Measured> all, List<Target> targets) {
        StringBuilder table = header("Work", "Contender", "Peer", "Ratio", "Range", "Target", "Met");
        for (Target target : targets) {
            Measured.find(all, target.scenario()).ifPresent(measured -> {
                Spread ratio = measured.of(target.enlist()).ratioTo(measured.of(target.peer()));
                row(
                        table,
                        measured.scenario().title(),
                        target.enlist(),
                        target.peer(),
                        format("%.2f", ratio.median()),
                        format("%.2f to %.2f", ratio.low(), ratio.high()),
                        String.valueOf(target.ratio()),
                        verdict(ratio, target.ratio()));
            });
        }
        return table.toString();
    }

    /** A target counts as met only if the whole range meets it. */
    static String verdict(Spread ratio, double target) {
        return ratio.median() < target ? "**no**" : ratio.low() >= target ? "yes" : "perhaps";
    }

    /** One contender beside each of the others, in those of the scenarios that were run: throughput and p99. */
    public static String beside(List<Measured> all, List<String> scenarios, String contender) {
        StringBuilder table = header("Work", "Peer", "Ratio", "Range", contender + "'s p99 ms", "The peer's p99 ms");
        for (String id : scenarios) {
            Measured.find(all, id)
                    .ifPresent(measured -> measured.byContender().forEach((name, peer) -> {
                        if (!name.equals(contender)) {
                            Series own = measured.of(contender);
                            Spread ratio = own.ratioTo(peer);
                            row(
                                    table,
                                    measured.scenario().title(),
                                    name,
                                    format("%.2f", ratio.median()),
                                    format("%.2f to %.2f", ratio.low(), ratio.high()),
                                    number(own.latencyMillis(99)),
                                    number(peer.latencyMillis(99)));
                        }
                    }));
        }
        return table.toString();
    }

    /** How much longer, and how much more memory, ten times the work takes. */
    public static String growth(List<Measured> all, List<Growth> pairs) {
        StringBuilder table = header("From", "To", "Contender", "Time", "Bytes allocated");
        for (Growth pair : pairs) {
            Measured.find(all, pair.small())
                    .ifPresent(small -> Measured.find(all, pair.large()).ifPresent(large -> {
                        Series from = small.of(pair.contender());
                        Series to = large.of(pair.contender());
                        row(
                                table,
                                small.scenario().title(),
                                large.scenario().title(),
                                pair.contender(),
                                format(
                                        "%.1fx",
                                        from.throughput().median()
                                                / to.throughput().median()),
                                format("%.1fx", to.bytesPerOperation() / from.bytesPerOperation()));
                    }));
        }
        return table.toString();
    }

    /** One scenario's figures. */
    public static String scenario(Measured measured) {
        boolean concurrent = measured.scenario().callers() > 1;
        StringBuilder table = concurrent
                ? header("Contender", "Per second", "Range", "Bytes each", "CPU µs each", "p50 ms", "p99 ms")
                : header("Contender", "Per second", "Range", "Bytes each", "CPU µs each");
        measured.byContender().forEach((name, series) -> {
            Spread rate = series.throughput();
            List<String> cells = new ArrayList<>(List.of(
                    name,
                    number(rate.median()),
                    number(rate.low()) + " to " + number(rate.high()),
                    number(series.bytesPerOperation()),
                    number(series.cpuMicrosPerOperation())));
            if (concurrent) {
                cells.addAll(List.of(number(series.latencyMillis(50)), number(series.latencyMillis(99))));
            }
            row(table, cells.toArray(String[]::new));
        });
        return "### " + measured.scenario().title() + "\n\n" + table;
    }

    /** Three significant digits, which is more than the rounds agree on. */
    public static String number(double value) {
        if (!Double.isFinite(value)) {
            return "";
        }
        double rounded =
                new BigDecimal(value).round(new java.math.MathContext(3)).doubleValue();
        return rounded >= 100
                ? format("%,.0f", rounded)
                : rounded >= 10 ? format("%.1f", rounded) : format("%.2f", rounded);
    }

    public static StringBuilder header(String... titles) {
        StringBuilder table = new StringBuilder();
        row(table, titles);
        return table.append("|---".repeat(titles.length)).append("|\n");
    }

    public static void row(StringBuilder table, String... cells) {
        table.append("| ").append(String.join(" | ", cells)).append(" |\n");
    }

    @SuppressWarnings("AnnotateFormatMethod")
    static String format(String pattern, Object... values) {
        return String.format(Locale.ROOT, pattern, values);
    }
}
