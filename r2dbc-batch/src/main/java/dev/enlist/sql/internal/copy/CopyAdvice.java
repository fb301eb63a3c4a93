package dev.enlist.sql.internal.copy;

import dev.enlist.sql.internal.driver.PostgresDriver;
import dev.enlist.tx.internal.failure.ErrorCodes;
import dev.enlist.tx.internal.failure.FailureNote;
import io.r2dbc.spi.R2dbcException;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.regex.Pattern;

/** Names the likely cause when data does not fit its COPY, as a spreadsheet's file may not. No text holds any of the data. */
final class CopyAdvice {

    /** How the server's context ends when it blames a line that has no value in it. */
    private static final Pattern BLANK_LINE = Pattern.compile("(?m)^COPY .*\\d ?: \"[,;\\s]*\"$");

    private static final Pattern UTF_8 = Pattern.compile("utf[-_]?8|unicode");
    private static final Pattern UTF_16 = Pattern.compile("\u00FF\u00FE|\u00FE\u00FF");
    private static final Pattern SEPARATOR_LINE = Pattern.compile("\"?sep=.\"?");
    private static final Pattern QUOTED = Pattern.compile("\"[^\"]*+\"");

    private CopyAdvice() {}

    /**
     * Refuses data that the server could misread without an error.
     *
     * @param firstLine has one character for each byte
     * @param marked whether UTF-8's byte order mark stood before that line
     */
    static void checkStart(String sql, String firstLine, boolean marked) {
        String unquoted = QUOTED.matcher(firstLine).replaceAll("");
        Map<String, String> options = CopyStatement.options(sql);
        String refusal = null;
        if (UTF_16.matcher(firstLine).lookingAt()) {
            refusal =
                    "The data starts with the byte order mark of UTF-16, which COPY cannot read. Save the file as UTF-8.";
        } else if (marked
                && !UTF_8.matcher(options.getOrDefault("encoding", "utf8")).matches()) {
            refusal =
                    "The data starts with the byte order mark of UTF-8, and COPY is given another encoding. Leave that option out.";
        } else if (firstLine.startsWith("PK\u0003\u0004")) {
            refusal = "The data is a zip archive, such as a workbook, which COPY cannot read. Save the sheet as CSV.";
        } else if (SEPARATOR_LINE.matcher(firstLine).matches()) {
            refusal =
                    "The data starts with a spreadsheet's \"sep=\" line, which COPY would take for the header or a row."
                            + " Remove that line, and give COPY the delimiter option.";
        } else if (unquoted.contains(";") && !unquoted.contains(",") && expectsCommasInHeader(options)) {
            // With decimal commas, the lines of such a file can have just the right number of commas.
            refusal =
                    "The header has semicolons and no comma. Save the file with commas, or give COPY the delimiter option.";
        }
        if (refusal != null) {
            throw new IllegalArgumentException(refusal);
        }
    }

    private static boolean expectsCommasInHeader(Map<String, String> options) {
        return isCsv(options) && hasHeader(options) && !hasDelimiter(options);
    }

    private static boolean isCsv(Map<String, String> options) {
        return options.containsKey("csv") || "csv".equals(options.get("format"));
    }

    private static boolean hasHeader(Map<String, String> options) {
        return !List.of("false", "off", "0").contains(options.getOrDefault("header", "off"));
    }

    private static boolean hasDelimiter(Map<String, String> options) {
        return options.containsKey("delimiter") || options.containsKey("delimiters");
    }

    static void addTo(R2dbcException refusal, String firstLine) {
        long line = PostgresDriver.failedLine(refusal);
        String cause = cause(refusal, line, firstLine);
        String note = ((line > 0 ? "Line " + line + " of the data failed. " : "") + cause).strip();
        if (!note.isEmpty()) {
            refusal.addSuppressed(new FailureNote(note));
        }
    }

    private static String cause(R2dbcException refusal, long line, String firstLine) {
        String state = String.valueOf(refusal.getSqlState());
        if (state.equals("0A000") && ErrorCodes.field(refusal, "getRoutine").equals(Optional.of("DoCopy"))) {
            return "Row-level security refuses COPY FROM. Use copyInto, or load a temporary table and insert from it.";
        } else if (state.equals("22021") || state.equals("22P05")) {
            return "The data is not in the expected encoding. Save the file as UTF-8, or give COPY an option such as"
                    + " encoding 'WIN1252'.";
        } else if (line == 0 || !(state.startsWith("22") || state.equals("23502"))) {
            return "";
        } else if (BLANK_LINE
                .matcher(ErrorCodes.field(refusal, "getWhere").orElse(""))
                .find()) {
            return "The line is blank, and COPY takes it for a row. Remove it.";
        }
        Map<String, String> options = CopyStatement.options(String.valueOf(refusal.getSql()));
        char likely = commonestSeparator(firstLine);
        if (line <= 2 && likely != 0 && likely != (isCsv(options) ? ',' : '\t') && !hasDelimiter(options)) {
            return switch (likely) {
                case ';' ->
                    "The data seems to have semicolons between its values. Give COPY the options format csv, delimiter ';'.";
                case ',' -> "The data seems to have commas between its values. Give COPY the option format csv.";
                default -> "The data seems to have tabs between its values. Give COPY the option delimiter E'\\t'.";
            };
        }
        return line == 1 && !hasHeader(options) ? "If that line names the columns, give COPY the option header." : "";
    }

    /** The separator that the line has most of, or 0 if it has none. */
    private static char commonestSeparator(String line) {
        char best = 0;
        long most = 0;
        for (char separator : new char[] {',', ';', '\t'}) {
            long count = line.chars().filter(c -> c == separator).count();
            if (count > most) {
                best = separator;
                most = count;
            }
        }
        return best;
    }
}
