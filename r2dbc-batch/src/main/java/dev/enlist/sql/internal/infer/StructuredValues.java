package dev.enlist.sql.internal.infer;

import dev.enlist.sql.internal.driver.DriverSession;
import dev.enlist.sql.internal.driver.OfType;
import dev.enlist.sql.internal.driver.UserCodecs;
import dev.enlist.sql.internal.infer.Catalogs.Described;
import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.sql.internal.text.ParameterValues;
import dev.enlist.sql.internal.types.BuiltInTypes;
import dev.enlist.sql.internal.types.Compound;
import dev.enlist.sql.internal.types.LiteralWriter;
import dev.enlist.sql.internal.types.Structured;
import dev.enlist.sql.internal.types.Structured.Fitted;
import dev.enlist.sql.internal.types.TypeCatalog;
import dev.enlist.sql.internal.types.Untyped;
import dev.enlist.tx.internal.row.Oid;
import dev.enlist.tx.internal.text.Syntax;
import dev.enlist.tx.spi.wire.TextSettings;
import java.lang.reflect.Array;
import java.util.List;
import java.util.Objects;
import java.util.function.BiFunction;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;

/** A statement with records, ranges or other objects, which are given the form that the type of their place takes. */
final class StructuredValues {

    private final BoundSql bound;
    private final Catalogs catalogs;
    private final DriverSession session;
    private final String key;

    StructuredValues(BoundSql given, TextSettings settings, Catalogs catalogs) {
        this.catalogs = catalogs;
        this.session = catalogs.questions.session;
        this.bound = replace(given, (value, position) -> forCodec(value));
        StringBuilder positions = new StringBuilder("\0values");
        for (int i = 0; i < bound.values().length; i++) {
            if (bound.values()[i] instanceof Structured) {
                positions.append(' ').append(i);
            }
        }
        this.key = KnownTypes.keyOf(bound.sql(), settings, session) + positions;
    }

    /** The statement with each structured value replaced. */
    static BoundSql replace(BoundSql statement, BiFunction<Structured, Integer, @Nullable Object> replacement) {
        @Nullable Object[] values = statement.values().clone();
        for (int i = 0; i < values.length; i++) {
            if (values[i] instanceof Structured value) {
                values[i] = replacement.apply(value, i);
            }
        }
        return statement.with(statement.sql(), values);
    }

    /** The user's own object or array of them if a codec of the user's takes it, and otherwise the same value. */
    private Object forCodec(Structured value) {
        UserCodecs own = session.userCodecs();
        if (!own.hasAny()) {
            return value;
        }
        if (!(value.original() instanceof List<?> list)) {
            return own.encodesObject(value.original()) ? value.original() : value;
        }
        Object first = list.stream().filter(Objects::nonNull).findFirst().orElse(null);
        if (first == null
                || !list.stream()
                        .allMatch(each -> each == null || first.getClass().isInstance(each))) {
            return value;
        }
        Object[] array = list.toArray((Object[]) Array.newInstance(first.getClass(), 0));
        return own.encodesObject(array) || own.encodes(first) ? array : value;
    }

    /** The statement with no structured value left, or null if the server has to be asked. */
    @Nullable
    BoundSql known() {
        if (!Structured.anyIn(bound.values())) {
            return bound;
        }
        Described described = catalogs.recent(key);
        TypeCatalog catalog = described == null ? null : catalogs.withKnownAttributes(described.catalog());
        return described == null || catalog == null || !session.zone.refresh() ? null : fit(described, catalog);
    }

    Mono<BoundSql> ask() {
        Mono<BoundSql> anew = catalogs.learn(key, Mono.defer(this::parameterTypes))
                .flatMap(learnt -> catalogs.withAttributes(learnt.catalog()).map(catalog -> fit(learnt, catalog)));
        return session.settleZone()
                .then(Mono.fromSupplier(() -> catalogs.recent(key)))
                .flatMap(described -> catalogs.withAttributes(described.catalog())
                        .filter(TypeCatalog::isComplete)
                        .map(catalog -> fit(described, catalog)))
                .switchIfEmpty(anew);
    }

    /** The types that the server gives the parameters if the structured values are nulls; none if it refuses that. */
    private Mono<List<Integer>> parameterTypes() {
        return catalogs.probe(bound, position -> false).map(solved -> {
            List<Integer> types = solved.answer().types();
            return IntStream.range(0, bound.values().length)
                    .mapToObj(i -> bound.values()[i] instanceof Structured && i < types.size()
                            ? types.get(i)
                            : Oid.UNSPECIFIED)
                    .toList();
        });
    }

    private BoundSql fit(Described described, TypeCatalog catalog) {
        return replace(bound, (value, position) -> {
            Fitted fitted = catalogs.fitter(value.fitting(), catalog)
                    .fitParameter(value, described.types().get(position));
            if (fitted == null) {
                Object plain = ParameterValues.plain(value, Syntax.POSTGRESQL);
                if (!(plain instanceof Compound range)) {
                    return plain;
                }
                // The place does not say which range type it takes, as in "day <@ :days".
                fitted = new Fitted(BuiltInTypes.rangeOf(range.parts()), range);
            }
            String literal = LiteralWriter.literal(fitted.value(), session.zone());
            return fitted.type() == Oid.UNSPECIFIED ? Untyped.literal(literal) : new OfType(fitted.type(), literal);
        });
    }
}
