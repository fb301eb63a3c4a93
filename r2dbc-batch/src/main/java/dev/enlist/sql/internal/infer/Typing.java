package dev.enlist.sql.internal.infer;

import dev.enlist.sql.internal.driver.DriverSession;
import dev.enlist.sql.internal.driver.LateValues;
import dev.enlist.sql.internal.driver.ParameterWriter;
import dev.enlist.sql.internal.driver.UserCodecs;
import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.sql.internal.text.SeparateMarkers;
import dev.enlist.tx.spi.row.Oid;
import io.r2dbc.postgresql.codec.PostgresqlObjectId;
import io.r2dbc.spi.R2dbcException;
import java.util.Arrays;
import java.util.BitSet;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.function.IntSupplier;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;

/** How to send one text, for values of the kinds that it was learnt with. */
final class Typing {

    /** A variant's text, and a choice for each of its markers. */
    private record Solution(SeparateMarkers text, List<Choice> choices, boolean changesNothing) {

        static Mono<Optional<Solution>> of(Variant variant) {
            return Solver.solve(variant)
                    .map(choices -> new Solution(
                            variant.text,
                            choices,
                            variant.isShared() && choices.stream().allMatch(Choice::changesNothing)))
                    .singleOptional();
        }

        BoundSql apply(BoundSql bound, DriverSession session) {
            if (changesNothing) {
                return bound;
            }
            @Nullable Object[] values = new Object[choices.size()];
            Arrays.setAll(
                    values,
                    i -> choices.get(i).apply(bound.values()[text.origins().get(i)], session));
            return new BoundSql(text.sql(), values, bound.control(), bound.star());
        }

        /** Whether each use of a string is typed as the shared variant would type them all. */
        boolean agreesWith(Solution shared) {
            return IntStream.range(0, choices.size())
                    .allMatch(
                            i -> untypedAs(i) == shared.untypedAs(text.origins().get(i)));
        }

        private int untypedAs(int marker) {
            return choices.get(marker).way() == Choice.Way.UNTYPED
                    ? choices.get(marker).type()
                    : Oid.UNSPECIFIED;
        }
    }

    private final @Nullable Class<?>[] kinds;

    /** Whether the text does without any type, so that every value may be null. */
    private final boolean anyNull;

    private final Solution usual;

    /** For strings, which unlike an enum or a null cannot take one type for all their uses. */
    private final @Nullable Solution forStrings;

    private volatile boolean stale;

    private Typing(@Nullable Class<?>[] kinds, boolean anyNull, @Nullable Solution shared, @Nullable Solution apart) {
        this.kinds = kinds;
        this.anyNull = anyNull;
        this.usual = Objects.requireNonNull(shared != null ? shared : apart);
        this.forStrings = apart == null || shared == null || apart.agreesWith(shared) ? null : apart;
        // A null was asked about as a string too.
        Arrays.setAll(
                kinds,
                i -> kinds[i] == OpenValues.NULL
                                && !isGuessed(usual, i)
                                && (forStrings == null || !isGuessed(forStrings, i))
                        ? String.class
                        : kinds[i]);
    }

    private static boolean isGuessed(Solution solution, int position) {
        return IntStream.range(0, solution.choices.size())
                .filter(i -> solution.text.origins().get(i) == position)
                .mapToObj(solution.choices::get)
                .anyMatch(choice -> choice.way() == Choice.Way.TYPED && choice.type() != Oid.VARCHAR);
    }

    /** Asks the server. Empty if that refuses the statement however it is typed, as running it will show. */
    static Mono<Typing> learn(BoundSql bound, DriverSession session) {
        int count = bound.values().length;
        @Nullable Class<?>[] kinds = new Class<?>[count];
        Arrays.setAll(
                kinds,
                i -> LateValues.isNumberOrName(bound.values()[i])
                        ? OpenValues.LATE
                        : OpenValues.kindOf(bound.values()[i], session.userCodecs()));
        ParameterWriter writer = new ParameterWriter(session);
        int[] types = IntStream.range(0, count)
                .map(i -> typeOf(kinds[i], () -> writer.typeOf(bound, i)))
                .toArray();
        BitSet open = new BitSet();
        IntStream.range(0, count)
                .filter(i -> kinds[i] != null && kinds[i] != OpenValues.LATE)
                .forEach(open::set);

        Variant shared = new Variant(SeparateMarkers.of(bound.sql(), count, new BitSet()), kinds, types, session);
        Variant apart = new Variant(SeparateMarkers.of(bound.sql(), count, open), kinds, types, session);
        Mono<Boolean> anyNull = open.cardinality() == count
                ? Mono.just(false)
                : shared.ask(new int[count]).map(Answer::parses);
        return Mono.zipDelayError(
                        anyNull,
                        Solution.of(shared),
                        apart.isShared() ? Mono.just(Optional.<Solution>empty()) : Solution.of(apart))
                .filter(all -> all.getT2().isPresent() || all.getT3().isPresent())
                .map(all -> new Typing(
                        kinds,
                        all.getT1(),
                        all.getT2().orElse(null),
                        all.getT3().orElse(null)));
    }

    private static int typeOf(@Nullable Class<?> kind, IntSupplier own) {
        if (kind == null || OpenValues.hasOwnType(kind)) {
            return own.getAsInt();
        }
        return kind.isArray() ? PostgresqlObjectId.VARCHAR_ARRAY.getObjectId() : Oid.VARCHAR;
    }

    boolean fits(BoundSql bound, UserCodecs own) {
        @Nullable Object[] values = bound.values();
        if (stale || values.length != kinds.length) {
            return false;
        }
        for (int i = 0; i < values.length; i++) {
            Class<?> kind = OpenValues.kindOf(values[i], own);
            Class<?> learnt = kinds[i];
            if (kind != null
                    && !(learnt == null ? anyNull && kind == OpenValues.NULL : OpenValues.covers(learnt, kind))) {
                return false;
            }
        }
        return true;
    }

    BoundSql apply(BoundSql bound, DriverSession session) {
        return (forStrings != null && sharesAString(forStrings, bound) ? forStrings : usual).apply(bound, session);
    }

    private boolean sharesAString(Solution apart, BoundSql bound) {
        return apart.text.origins().stream()
                .skip(kinds.length)
                .map(position -> bound.values()[position])
                .anyMatch(value -> value instanceof String || value instanceof Object[]);
    }

    /** A statement that was sent this way has failed, perhaps as its table has changed. */
    void doubt(R2dbcException failure) {
        boolean badLabel = "22P02".equals(failure.getSqlState())
                && usual.choices.stream()
                        .anyMatch(choice -> !choice.labels().all().isEmpty());
        if (badLabel || KnownTypes.isMisfit(failure)) {
            stale = true;
        }
    }
}
