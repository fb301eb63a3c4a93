package dev.enlist.jmh.report;

import dev.enlist.jmh.harness.Series;
import dev.enlist.jmh.workloads.Names;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/** Throughput as horizontal bars in SVG, a panel for each scenario, fastest first. */
public final class Chart {

    private static final int WIDTH = 760;
    private static final int LABELS = 250;
    private static final int BARS = 420;
    private static final int LINE = 19;

    private Chart() {}

    public static String svg(List<Measured> all, List<String> scenarios) {
        StringBuilder body = new StringBuilder();
        int y = 8;
        for (String id : scenarios) {
            Optional<Measured> measured = Measured.find(all, id);
            y = measured.isPresent() ? panel(body, measured.get(), y) : y;
        }
        return Tables.format(
                "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%1$d\" height=\"%2$d\" viewBox=\"0 0 %1$d %2$d\""
                        + " font-family=\"sans-serif\" font-size=\"12\" role=\"img\">%n"
                        + "<title>Throughput of Enlist and its peers; longer is better</title>%n"
                        + "<rect width=\"%1$d\" height=\"%2$d\" fill=\"#fff\"/>%n%3$s</svg>%n",
                WIDTH, y, body);
    }

    private static int panel(StringBuilder svg, Measured measured, int top) {
        List<Map.Entry<String, Series>> bars =
                new ArrayList<>(measured.byContender().entrySet());
        bars.sort(java.util.Comparator.comparingDouble(
                bar -> -bar.getValue().throughput().median()));
        double fastest = bars.get(0).getValue().throughput().median();
        int y = top + LINE;
        svg.append(Tables.format(
                "<text x=\"12\" y=\"%d\" font-size=\"14\" font-weight=\"bold\">%s, times per second</text>%n",
                y, measured.scenario().title()));
        for (Map.Entry<String, Series> bar : bars) {
            y += LINE;
            double rate = bar.getValue().throughput().median();
            long length = Math.max(1, Math.round(BARS * rate / fastest));
            String colour = bar.getKey().startsWith(Names.ENLIST) ? "#1f6feb" : "#9aa4af";
            svg.append(Tables.format(
                    "<text x=\"%d\" y=\"%d\" text-anchor=\"end\">%s</text>"
                            + "<rect x=\"%d\" y=\"%d\" width=\"%d\" height=\"14\" fill=\"%s\"/>"
                            + "<text x=\"%d\" y=\"%d\">%s</text>%n",
                    LABELS - 8,
                    y,
                    bar.getKey(),
                    LABELS,
                    y - 11,
                    length,
                    colour,
                    LABELS + length + 6,
                    y,
                    Tables.number(rate)));
        }
        return y + LINE;
    }
}
