package dev.enlist.sql.internal.parallel;

import dev.enlist.sql.ParallelReport;
import dev.enlist.sql.StepReport;
import dev.enlist.sql.StepReport.Status;
import java.time.Duration;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.regex.Pattern;
import java.util.stream.Collectors;

/** Formats a {@link ParallelReport} as text. */
public final class ReportText {

    private static final int MAX_LISTED = 10;
    private static final Pattern BREAKS = Pattern.compile("[\\s\\p{Cc}]+");

    private ReportText() {}

    /** The summary and the errors of a report. Steps that have the same error are listed together. */
    public static String message(ParallelReport report) {
        Map<String, List<StepReport>> byError = new LinkedHashMap<>();
        for (StepReport step : report.steps()) {
            if (step.failure().isPresent()) {
                byError.computeIfAbsent(error(step), text -> new ArrayList<>()).add(step);
            }
        }
        List<String> errors = byError.entrySet().stream()
                .map(alike -> keys(alike.getValue()) + ": " + alike.getKey())
                .toList();
        return errors.isEmpty() ? summary(report) : summary(report) + " " + listed(errors, "; ");
    }

    public static String keys(List<StepReport> steps) {
        return listed(steps.stream().map(step -> "\"" + line(step.key()) + "\"").toList(), ", ");
    }

    public static String table(ParallelReport report) {
        List<List<String>> lines = new ArrayList<>();
        lines.add(List.of("Step", "Status", "Time", "Rows", "Error"));
        for (StepReport step : report.steps()) {
            lines.add(List.of(
                    line(step.key()),
                    word(step.status()),
                    step.duration().isZero() ? "" : time(step.duration()),
                    step.rowsUpdated().isPresent()
                            ? String.format(
                                    Locale.ROOT, "%,d", step.rowsUpdated().getAsLong())
                            : "",
                    error(step)));
        }
        String layout = "%-" + width(lines, 0) + "s  %-" + width(lines, 1) + "s  %" + width(lines, 2) + "s  %"
                + width(lines, 3) + "s  %s";
        return lines.stream()
                .map(cells ->
                        String.format(Locale.ROOT, layout, cells.toArray()).stripTrailing())
                .collect(Collectors.joining("\n", "", "\n" + summary(report)));
    }

    private static String summary(ParallelReport report) {
        Map<Status, Integer> counts = new EnumMap<>(Status.class);
        report.steps().forEach(step -> counts.merge(step.status(), 1, Integer::sum));
        String counted = counts.entrySet().stream()
                .map(count -> count.getValue() + " " + word(count.getKey()))
                .collect(Collectors.joining(", "));
        return "\"" + line(report.name()) + "\" took " + time(report.duration()) + ": "
                + (counts.isEmpty() ? "no steps" : counted) + ".";
    }

    private static String listed(List<String> items, String separator) {
        String first = items.stream().limit(MAX_LISTED).collect(Collectors.joining(separator));
        return items.size() <= MAX_LISTED ? first : first + separator + "and " + (items.size() - MAX_LISTED) + " more";
    }

    /**
     * The class and message of a step's error. It uses neither {@code toString()} nor the server's detail, because the
     * detail quotes the failing row.
     */
    private static String error(StepReport step) {
        return step.failure()
                .map(error -> error.getClass().getSimpleName()
                        + (error.getMessage() == null ? "" : ": " + line(error.getMessage())))
                .orElse("");
    }

    private static int width(List<List<String>> lines, int column) {
        return lines.stream()
                .mapToInt(cells -> cells.get(column).length())
                .max()
                .orElseThrow();
    }

    private static String word(Status status) {
        return status.name().toLowerCase(Locale.ROOT).replace('_', ' ');
    }

    private static String time(Duration duration) {
        return String.format(Locale.ROOT, "%,.3f s", duration.toMillis() / 1000.0);
    }

    private static String line(String text) {
        return BREAKS.matcher(text).replaceAll(" ").strip();
    }
}
