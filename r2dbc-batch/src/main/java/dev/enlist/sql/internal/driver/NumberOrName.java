package dev.enlist.sql.internal.driver;

import dev.enlist.sql.internal.codec.NestedArrays;
import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.sql.internal.text.SeparateMarkers;
import dev.enlist.sql.internal.text.TypedNull;
import dev.enlist.sql.internal.text.Untyped;
import dev.enlist.tx.spi.row.Oid;
import dev.enlist.tx.spi.text.Excerpt;
import io.r2dbc.spi.R2dbcException;
import java.time.DayOfWeek;
import java.time.Month;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.function.BiFunction;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/**
 * Replaces each {@code DayOfWeek} and {@code Month} among a statement's values: by its number where the server expects
 * a number or nothing in particular, and otherwise by its name. The server is asked every time, as a remembered answer
 * would store numbers in a column that has since become text.
 */
public final class NumberOrName {

    /** No operator, function or conversion fits the types that the server chose. */
    private static final Set<String> MISFITS = Set.of("42883", "42725", "42804");

    private record Shape(String sql, BitSet open) {}

    private final DriverSession session;
    private final BitSet open;
    private final List<BoundSql> statements;
    private final SeparateMarkers text;

    private NumberOrName(Shape shape, List<BoundSql> statements, DriverSession session) {
        this.session = session;
        this.open = shape.open();
        this.statements = statements;
        this.text = SeparateMarkers.of(shape.sql(), statements.get(0).values().length, open);
    }

    public static boolean isOpenIn(List<BoundSql> statements, DriverSession session) {
        return statements.stream()
                .anyMatch(statement -> !openIn(statement, session).isEmpty());
    }

    /** Changes the values in place, asking once for each text. It does not fail. */
    public static Mono<Void> settle(List<BoundSql> statements, DriverSession session) {
        Map<Shape, List<BoundSql>> alike = new LinkedHashMap<>();
        for (BoundSql statement : statements) {
            BitSet open = openIn(statement, session);
            if (!open.isEmpty()) {
                alike.computeIfAbsent(new Shape(statement.sql(), open), shape -> new ArrayList<>())
                        .add(statement);
            }
        }
        return Flux.fromIterable(alike.entrySet())
                .concatMap(group -> new NumberOrName(group.getKey(), group.getValue(), session).settle())
                .then();
    }

    private static BitSet openIn(BoundSql statement, DriverSession session) {
        BitSet open = new BitSet();
        for (int i = 0; i < statement.values().length; i++) {
            Object value = statement.values()[i];
            if (value != null && LateValues.isNumberOrName(value) && !hasCodec(value, session.userCodecs())) {
                open.set(i);
            }
        }
        return open;
    }

    private static boolean hasCodec(Object value, UserCodecs own) {
        Class<?> type = NestedArrays.leaf(value instanceof TypedNull absent ? absent.type() : value.getClass());
        return own.encodes(value) || own.encodes(type.getEnumConstants()[0]);
    }

    private Mono<Void> settle() {
        return Mono.defer(() -> ask(givenTypes(), true))
                .defaultIfEmpty(new BitSet())
                .doOnNext(names -> replace((value, position) -> settled(value, names.get(position))))
                .doOnError(failure -> replace((value, position) -> new Refused(failure)))
                .onErrorComplete()
                .then();
    }

    private int[] givenTypes() {
        ParameterWriter writer = new ParameterWriter(session);
        return text.origins().stream()
                .mapToInt(position -> open.get(position) ? Oid.UNSPECIFIED : writer.typeOf(statements.get(0), position))
                .toArray();
    }

    /** The positions that take a name. Empty if the statement is faulty, which running it will show. */
    private Mono<BitSet> ask(int[] given, boolean mayGuess) {
        return ExpectedTypes.of(text.sql(), given, session)
                .map(kinds -> names(kinds, given))
                .onErrorResume(R2dbcException.class, error -> {
                    String state = String.valueOf(error.getSqlState());
                    if (!ExpectedTypes.blamesTheText(error)) {
                        return Mono.error(error);
                    }
                    int blamed = ExpectedTypes.blamedMarker(error);
                    if (blamed >= 0) {
                        return askWithNumberAt(blamed, given, mayGuess);
                    }
                    return Flux.range(0, mayGuess && MISFITS.contains(state) ? given.length : 0)
                            .concatMap(marker -> askWithNumberAt(marker, given, false), 0)
                            .next();
                });
    }

    private Mono<BitSet> askWithNumberAt(int marker, int[] given, boolean mayGuess) {
        if (marker >= given.length || !isLeftOpen(marker, given)) {
            return Mono.empty();
        }
        int[] more = given.clone();
        more[marker] =
                statements.get(0).values()[text.origins().get(marker)] instanceof Object[] ? Oid.INT4_ARRAY : Oid.INT4;
        return ask(more, mayGuess);
    }

    private boolean isLeftOpen(int marker, int[] given) {
        return open.get(text.origins().get(marker)) && given[marker] == Oid.UNSPECIFIED;
    }

    private BitSet names(List<ExpectedTypes.Kind> kinds, int[] given) {
        BitSet names = new BitSet();
        BitSet numbers = new BitSet();
        for (int marker = 0; marker < given.length; marker++) {
            if (isLeftOpen(marker, given)) {
                (kinds.get(marker) == ExpectedTypes.Kind.NUMBER ? numbers : names)
                        .set(text.origins().get(marker));
            }
        }
        numbers.and(names);
        if (!numbers.isEmpty()) {
            throw new IllegalArgumentException("Parameter " + (numbers.nextSetBit(0) + 1) + " of \""
                    + Excerpt.of(statements.get(0).sql()) + "\" is a DayOfWeek or a Month, and stands once for"
                    + " a number and once for a name. Bind it under two names.");
        }
        return names;
    }

    private void replace(BiFunction<Object, Integer, Object> replacement) {
        for (BoundSql statement : statements) {
            @Nullable Object[] values = statement.values();
            open.stream().forEach(i -> values[i] = replacement.apply(Objects.requireNonNull(values[i]), i));
        }
    }

    private static Object settled(Object value, boolean byName) {
        if (value instanceof TypedNull absent) {
            return new TypedNull(byName || absent.type().isArray() ? Object.class : Integer.class);
        } else if (value instanceof Object[] array) {
            return NestedArrays.map(array, byName ? Untyped.class : Integer.class, element -> settled(element, byName));
        } else if (byName) {
            return new Untyped(((Enum<?>) value).name());
        }
        return value instanceof Month month ? month.getValue() : ((DayOfWeek) value).getValue();
    }
}
