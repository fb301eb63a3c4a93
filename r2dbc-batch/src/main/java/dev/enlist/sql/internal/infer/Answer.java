package dev.enlist.sql.internal.infer;

import io.r2dbc.postgresql.api.PostgresqlException;
import io.r2dbc.spi.R2dbcException;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * What the server says to a text with certain types.
 *
 * @param given the types that it was asked with, not to be changed
 * @param types of all its parameters; empty if it is refused
 */
@SuppressWarnings("ArrayRecordComponent") // Never compared.
record Answer(int[] given, List<Integer> types, @Nullable R2dbcException refusal) {

    private static final Pattern MARKER = Pattern.compile("\\$(\\d{1,5})");

    private static final Pattern UNKNOWN = Pattern.compile("\\bunknown\\b");
    private static final Pattern DEFAULTED = Pattern.compile("\\b(text|character varying)\\b");

    boolean parses() {
        return refusal == null;
    }

    /** Whether other types might be accepted. */
    boolean isMisfit() {
        return refusal != null && Trust.isMisfit(refusal);
    }

    /** Whether an expression must be the same as another, as under GROUP BY, and is not. */
    boolean needsEqualMarkers() {
        return is("42803") || is("42P10");
    }

    /** The marker, from 0, that the server could give no type or two; else -1. */
    int blamed() {
        Matcher named = MARKER.matcher(refusal == null ? "" : String.valueOf(refusal.getMessage()));
        int marker = (is("42P18") || is("42P08")) && named.find() ? Integer.parseInt(named.group(1)) - 1 : -1;
        return marker < given.length ? marker : -1;
    }

    /** Whether the uses of the {@link #blamed} marker need different types. Only that error has a detail, which names them. */
    boolean isInconsistent() {
        return is("42P08")
                && refusal instanceof PostgresqlException server
                && server.getErrorDetails().getDetail().isPresent();
    }

    /** Whether a type is lacking, rather than wrong. A polymorphic argument's error is the one without a position. */
    boolean lacksAType() {
        return is("42P18")
                || is("42P08")
                || is("42725")
                || is("42809")
                || (is("42804") && position().isEmpty());
    }

    /**
     * Whether nothing of that name takes even untyped values, which match any type. Unless all of them are named in the
     * error, text there may be what one defaulted to.
     */
    boolean isHopeless(long untyped) {
        long named = UNKNOWN.matcher(message()).results().count();
        return is("42883")
                && named > 0
                && (named >= untyped || !DEFAULTED.matcher(message()).find());
    }

    String message() {
        return refusal == null ? "" : position() + " " + refusal.getMessage();
    }

    /** Equal for answers that say the same. */
    String digest() {
        return refusal == null ? Integer.toString(types.hashCode()) : message();
    }

    private String position() {
        return refusal instanceof PostgresqlException server
                ? server.getErrorDetails().getPosition().orElse("")
                : "";
    }

    private boolean is(String state) {
        return refusal != null && state.equals(refusal.getSqlState());
    }
}
