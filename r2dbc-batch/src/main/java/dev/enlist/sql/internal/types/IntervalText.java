package dev.enlist.sql.internal.types;

import io.r2dbc.postgresql.codec.Interval;
import java.math.BigDecimal;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** An interval's text under every {@code IntervalStyle}. The style shows in the text, so the setting is not needed. */
public final class IntervalText {

    private static final String NUMBER = "([+-]?\\d+(?:\\.\\d+)?)";
    private static final String CLOCK = "([+-]?)(\\d+):(\\d+):(\\d+(?:\\.\\d+)?)";

    /** The style {@code iso_8601}. Here and in {@link #WITH_UNITS}, groups 1 to 6 are the years to the seconds. */
    private static final Pattern ISO_8601 =
            Pattern.compile("P(?:#Y)?(?:#M)?(?:#D)?(?:T(?:#H)?(?:#M)?(?:#S)?)?".replace("#", NUMBER));

    /** The styles {@code postgres} and {@code postgres_verbose}. */
    private static final Pattern WITH_UNITS = Pattern.compile(
            "(?:@ (?:0$)?)?(?:# years? ?)?(?:# mons? ?)?(?:# days? ?)?(?:# hours? ?)?(?:# mins? ?)?(?:# secs? ?)?"
                            .replace("#", NUMBER)
                    + "(?:" + CLOCK + ")?(ago)?");

    private static final Pattern SQL_STANDARD =
            Pattern.compile("0|(?:([+-]?)(\\d+)-(\\d+) ?)?(?:([+-]?)(\\d+) )?(?:" + CLOCK + ")?");

    private static final long MICROS = 1_000_000;

    private IntervalText() {}

    /**
     * Writes every field with its sign, because under {@code sql_standard} a leading minus would also apply to the
     * fields that have none.
     */
    public static String write(Interval value) {
        return String.format(
                Locale.ROOT,
                "%+d years %+d mons %+d days %+d hours %+d mins %+d secs %+d microseconds",
                value.getYears(),
                value.getMonths(),
                value.getDays(),
                value.getHours(),
                value.getMinutes(),
                value.getSecondsInMinute(),
                value.getMicrosecondsInSecond());
    }

    /**
     * Parses the text, or returns null if an {@link Interval} cannot hold it: an infinity, or hours that overflow an
     * int.
     */
    public static @Nullable Interval read(String text) {
        Matcher fields = (text.startsWith("P") ? ISO_8601 : WITH_UNITS).matcher(text);
        if (fields.matches()) {
            long micros = (3_600 * whole(fields, 4) + 60 * whole(fields, 5)) * MICROS + micros(fields, 6);
            boolean units = fields.pattern() == WITH_UNITS;
            int sign = units && fields.group(11) != null ? -1 : 1;
            return of(
                    sign * (12 * whole(fields, 1) + whole(fields, 2)),
                    sign * whole(fields, 3),
                    sign * micros + (units ? sign(fields.group(7), 1) * clock(fields, 8) : 0));
        }
        fields = SQL_STANDARD.matcher(text);
        if (!fields.matches()) {
            return null;
        }
        // Either every field has a sign, or the first field's sign applies to all.
        int leading = text.startsWith("-") ? -1 : 1;
        return of(
                sign(fields.group(1), leading) * (12 * whole(fields, 2) + whole(fields, 3)),
                sign(fields.group(4), leading) * whole(fields, 5),
                sign(fields.group(6), leading) * clock(fields, 7));
    }

    private static @Nullable Interval of(long months, long days, long micros) {
        long seconds = micros / MICROS;
        long hours = seconds / 3_600;
        return hours != (int) hours
                ? null
                : Interval.of(
                        (int) (months / 12),
                        (int) (months % 12),
                        (int) days,
                        (int) hours,
                        (int) (seconds / 60 % 60),
                        (int) (seconds % 60),
                        (int) (micros % MICROS));
    }

    private static int sign(@Nullable String written, int otherwise) {
        return written == null || written.isEmpty() ? otherwise : written.equals("-") ? -1 : 1;
    }

    private static long clock(Matcher fields, int hours) {
        return (3_600 * whole(fields, hours) + 60 * whole(fields, hours + 1)) * MICROS + micros(fields, hours + 2);
    }

    private static long whole(Matcher fields, int group) {
        String number = fields.group(group);
        return number == null ? 0 : Long.parseLong(number);
    }

    private static long micros(Matcher fields, int group) {
        String seconds = fields.group(group);
        return seconds == null ? 0 : new BigDecimal(seconds).movePointRight(6).longValue();
    }
}
