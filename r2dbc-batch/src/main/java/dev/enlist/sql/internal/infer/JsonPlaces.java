package dev.enlist.sql.internal.infer;

import dev.enlist.sql.internal.codec.NestedArrays;
import dev.enlist.sql.internal.driver.OfType;
import dev.enlist.sql.internal.shape.Types;
import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.sql.internal.text.TypedNull;
import dev.enlist.sql.internal.types.Converted;
import dev.enlist.sql.internal.types.LiteralWriter;
import dev.enlist.sql.internal.types.Structured;
import dev.enlist.sql.internal.types.Structured.Fitted;
import dev.enlist.sql.internal.types.TypeCatalog;
import dev.enlist.sql.internal.types.Untyped;
import dev.enlist.tx.internal.row.Oid;
import dev.enlist.tx.internal.text.SqlFacts;
import dev.enlist.tx.internal.text.Syntax;
import dev.enlist.tx.internal.text.Verb;
import io.r2dbc.spi.Blob;
import io.r2dbc.spi.Clob;
import io.r2dbc.spi.Parameter;
import java.util.Arrays;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;

/**
 * The markers of one text at which the server takes JSON. In a statement that writes, the user's codec writes a number,
 * an enum, a list or any other plain value that stands there. The answer is about the text alone, so one question
 * serves all its values.
 *
 * @param sql the text in which each use of a value has its own marker
 * @param positions for each marker, the position of its value as it was bound
 * @param types for each marker, its type if that is JSON or an array of it, and otherwise {@code Oid.UNSPECIFIED}
 */
@SuppressWarnings("ArrayRecordComponent") // Never compared.
record JsonPlaces(String sql, int[] positions, int[] types, TypeCatalog catalog, long askedAt) {

    /**
     * Whether the statement writes, and has a value that the codec would write at a place that may take JSON. This needs
     * no driver.
     */
    static boolean matterTo(BoundSql statement) {
        @Nullable Object[] values = statement.values();
        Places places = null;
        for (int i = 0; i < values.length; i++) {
            if (isForCodec(values[i])) {
                if (places == null && !writes(statement.sql())) {
                    return false;
                }
                places = places != null ? places : Places.of(statement.sql());
                if (places.mayBeJson(i)) {
                    return true;
                }
            }
        }
        return false;
    }

    private static boolean writes(String sql) {
        SqlFacts facts = SqlFacts.of(sql, Syntax.POSTGRESQL);
        return facts.verb() == Verb.WRITE || (facts.verb() == Verb.WITH && !facts.onlyReads());
    }

    private static boolean isForCodec(@Nullable Object value) {
        if (value == null || value instanceof String || value instanceof Number) {
            return value instanceof Number;
        } else if (value instanceof Untyped untyped) {
            return untyped.shape() != Untyped.Shape.TEXT;
        } else if (value instanceof TypedNull absent) {
            return absent.type() != Object.class;
        }
        return !(value instanceof Converted
                || value instanceof CharSequence
                || value instanceof Parameter
                || value instanceof Blob
                || value instanceof Clob
                || Types.isDrivers(NestedArrays.leaf(value.getClass())));
    }

    /**
     * Asks the server. A value in an expression keeps its type unless the server refuses that, so that it chooses the
     * same operator or function as without a codec. Empty if the text is wrong whatever its types are.
     */
    static Mono<JsonPlaces> learn(BoundSql bound, Catalogs catalogs) {
        long now = System.nanoTime();
        Places places = Places.of(bound.sql());
        return catalogs.probe(bound, position -> !places.isInExpression(position))
                .flatMap(first -> first.answer().isMisfit()
                        ? catalogs.probe(
                                bound,
                                position -> !places.isInExpression(position) || isForCodec(bound.values()[position]))
                        : Mono.just(first))
                .filter(solved -> solved.answer().parses() || solved.answer().isMisfit())
                .flatMap(solved -> {
                    int[] inferred = inferred(solved.variant(), solved.answer());
                    return catalogs.read(IntStream.of(inferred))
                            .map(catalog -> new JsonPlaces(
                                    solved.variant().sql,
                                    solved.variant().positions,
                                    IntStream.of(inferred)
                                            .map(type -> catalog.leaf(type).isJson() ? type : Oid.UNSPECIFIED)
                                            .toArray(),
                                    catalog,
                                    now));
                });
    }

    /** The types that the server has found by itself. A list to compare with has rules of its own. */
    private static int[] inferred(Variant variant, Answer answer) {
        int[] types = new int[variant.positions.length];
        Arrays.setAll(
                types,
                marker -> answer.parses() && answer.given()[marker] == Oid.UNSPECIFIED && !variant.isListed(marker)
                        ? answer.types().get(marker)
                        : Oid.UNSPECIFIED);
        return types;
    }

    /**
     * Whether this answer may be used for the statement. An outdated one that changes no value can only make the
     * statement fail, so it need not expire.
     */
    boolean isTrusted(BoundSql bound, Trust trust) {
        return changes(bound) ? trust.holds(askedAt) : trust.isUndoubted(askedAt);
    }

    private boolean changes(BoundSql bound) {
        for (int marker = 0; marker < types.length; marker++) {
            if (types[marker] != Oid.UNSPECIFIED && isForCodec(bound.values()[positions[marker]])) {
                return true;
            }
        }
        return false;
    }

    BoundSql fit(BoundSql bound, Structured.Fitting fitting, Catalogs catalogs) {
        if (!changes(bound)) {
            return bound;
        }
        @Nullable Object[] values = new Object[positions.length];
        for (int marker = 0; marker < values.length; marker++) {
            Object value = bound.values()[positions[marker]];
            values[marker] = value != null && types[marker] != Oid.UNSPECIFIED && isForCodec(value)
                    ? asJson(value, types[marker], fitting, catalogs)
                    : value;
        }
        return bound.with(sql, values);
    }

    private Object asJson(Object value, int type, Structured.Fitting fitting, Catalogs catalogs) {
        if (value instanceof TypedNull) {
            return new OfType(catalog.find(type).oid(), null);
        } else if (!(value instanceof Untyped)
                && catalogs.questions.session.userCodecs().encodes(value)) {
            return value;
        }
        Fitted json = catalogs.fitter(fitting, catalog).fitJson(value, type);
        return json == null ? value : new OfType(json.type(), LiteralWriter.literal(json.value(), null));
    }

    /** About how many bytes this takes. */
    long weight() {
        return 128 + sql.length() + 8L * types.length + catalog.weight();
    }
}
