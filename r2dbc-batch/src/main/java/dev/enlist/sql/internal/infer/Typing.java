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
import java.util.Objects;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;

/** How to send one text, for values of the kinds that it was learnt with. */
final class Typing {

    private final @Nullable Class<?>[] kinds;
    private final Solution usual;

    /** For strings, where unlike an enum or a null they cannot take one type for all their uses. */
    private final @Nullable Solution forStrings;

    /** Positions that were taken for text. A value of another type there may change what others need, as in {@code :a = :b}. */
    private final BitSet textual = new BitSet();

    private volatile boolean stale;

    private Typing(String sql, @Nullable Class<?>[] kinds, @Nullable Solution shared, @Nullable Solution apart) {
        this.kinds = kinds;
        this.usual = Objects.requireNonNull(shared != null ? shared : apart);
        this.forStrings = apart == null || shared == null || apart.agreesWith(shared) ? null : apart;
        BitSet guessed = new BitSet();
        Stream.of(usual, forStrings)
                .filter(Objects::nonNull)
                .flatMapToInt(solution -> solution.positionsWith(Choice::isGuess))
                .forEach(guessed::set);
        // A null was asked about as a string too.
        Arrays.setAll(kinds, i -> kinds[i] == OpenValues.NULL && !guessed.get(i) ? String.class : kinds[i]);
        usual.positionsWith(choice -> choice.way() == Choice.Way.AS_IT_IS)
                .filter(i -> kinds[i] == String.class && !sql.contains("$" + (i + 1) + "::"))
                .forEach(textual::set);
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
                .map(i -> kinds[i] == null || OpenValues.hasOwnType(kinds[i])
                        ? writer.typeOf(bound, i)
                        : asText(kinds[i]))
                .toArray();
        BitSet open = new BitSet();
        IntStream.range(0, count)
                .filter(i -> kinds[i] != null && kinds[i] != OpenValues.LATE)
                .forEach(open::set);

        Variant shared = new Variant(SeparateMarkers.of(bound.sql(), count, new BitSet()), kinds, types, session);
        Variant apart = new Variant(SeparateMarkers.of(bound.sql(), count, open), kinds, types, session);
        return Solver.solve(shared)
                .singleOptional()
                .zipWhen(first -> (apart.isShared() ? Mono.<Solution>empty() : Solver.solve(apart)).singleOptional())
                .filter(both -> both.getT1().isPresent() || both.getT2().isPresent())
                .map(both -> new Typing(
                        bound.sql(),
                        kinds,
                        both.getT1().orElse(null),
                        both.getT2().orElse(null)));
    }

    private static int asText(@Nullable Class<?> kind) {
        return kind != null && kind.isArray() ? PostgresqlObjectId.VARCHAR_ARRAY.getObjectId() : Oid.VARCHAR;
    }

    boolean fits(BoundSql bound, UserCodecs own) {
        @Nullable Object[] values = bound.values();
        if (stale || values.length != kinds.length) {
            return false;
        }
        for (int i = 0; i < values.length; i++) {
            if (!fits(i, OpenValues.kindOf(values[i], own))) {
                return false;
            }
        }
        return true;
    }

    private boolean fits(int position, @Nullable Class<?> kind) {
        Class<?> learnt = kinds[position];
        if (kind == null) {
            return !textual.get(position);
        }
        return learnt == null ? usual.takesAnyNull && kind == OpenValues.NULL : OpenValues.covers(learnt, kind);
    }

    BoundSql apply(BoundSql bound, DriverSession session) {
        return (forStrings != null && forStrings.separatesAString(bound) ? forStrings : usual).apply(bound, session);
    }

    /** A statement that was sent this way has failed, perhaps as its table has changed. */
    void doubt(R2dbcException failure) {
        boolean badLabel = "22P02".equals(failure.getSqlState())
                && usual.positionsWith(choice -> !choice.labels().all().isEmpty())
                        .findAny()
                        .isPresent();
        if (badLabel || KnownTypes.isMisfit(failure)) {
            stale = true;
        }
    }
}
