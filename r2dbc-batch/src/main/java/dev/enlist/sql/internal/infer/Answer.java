package dev.enlist.sql.internal.infer;

import io.r2dbc.postgresql.api.PostgresqlException;
import io.r2dbc.spi.R2dbcException;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * The server's answer to one question: the parameter types of a statement, or the error that refuses it.
 *
 * @param given the types that the question proposed; the array must not be modified
 * @param types the types of all the statement's parameters; empty if the statement was refused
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

    /** Whether the error says that two expressions must be identical and are not, as under GROUP BY or DISTINCT. */
    boolean needsEqualMarkers() {
        return is("42803") || is("42P10");
    }

    /** The marker, from 0, for which the server found no type or two conflicting types; -1 if there is none. */
    int blamed() {
        Matcher named = MARKER.matcher(refusal == null ? "" : String.valueOf(refusal.getMessage()));
        int marker = (is("42P18") || is("42P08")) && named.find() ? Integer.parseInt(named.group(1)) - 1 : -1;
        return marker < given.length ? marker : -1;
    }

    /**
     * Whether the uses of the {@link #blamed} marker need different types. Of the errors with this SQLSTATE, only that
     * case has a detail field, which names the types.
     */
    boolean isInconsistent() {
        return is("42P08")
                && refusal instanceof PostgresqlException server
                && server.getErrorDetails().getDetail().isPresent();
    }

    /**
     * Whether the error is about a missing type rather than a wrong one. SQLSTATE 42804 counts only if it has no
     * position, which identifies the error for an untyped polymorphic argument.
     */
    boolean lacksAType() {
        return is("42P18")
                || is("42P08")
                || is("42725")
                || is("42809")
                || (is("42804") && position().isEmpty());
    }

    /**
     * Whether trying other types is pointless, as no function or operator of that name accepts even untyped values,
     * which match any type. The result is false if the error shows a text type and fewer "unknown" arguments than there
     * are untyped values: one of the values may have defaulted to text.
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

    /** A string that is equal for two answers with the same types, or with the same error. */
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
