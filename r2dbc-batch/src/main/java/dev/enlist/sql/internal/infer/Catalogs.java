package dev.enlist.sql.internal.infer;

import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.sql.internal.types.Structured;
import dev.enlist.sql.internal.types.TypeCatalog;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.IntPredicate;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;

/**
 * What one command asks about the types of a statement's columns or parameters, and what those types are made of. The
 * answers are kept for as long as {@link Trust} allows. The attributes of composite types are not kept.
 */
final class Catalogs {

    /** The types of a statement's columns or parameters. */
    record Described(List<Integer> types, TypeCatalog catalog, long askedAt) {

        long weight() {
            return 64 + 16L * types.size() + catalog.weight();
        }
    }

    private record Pair(Structured.Fitting fitting, TypeCatalog catalog) {}

    final Questions questions;

    /** For each catalog, a copy with the attributes that this command has read. */
    private final Map<TypeCatalog, TypeCatalog> current = new HashMap<>(2);

    private final Map<Pair, Structured.Fitter> fitters = new HashMap<>(2);

    Catalogs(Questions questions) {
        this.questions = questions;
    }

    @Nullable
    Described known(String key) {
        Described found = questions.known.described.find(key);
        return found != null && questions.known.trust.isUndoubted(found.askedAt) ? found : null;
    }

    /**
     * Like {@link #known}, for an answer that expires. That is one about parameters, as a column that has become text takes
     * a value of its former type without an error.
     */
    @Nullable
    Described recent(String key) {
        Described found = known(key);
        return found != null && questions.known.trust.holds(found.askedAt) ? found : null;
    }

    /** Asks for the types, and then about those that are not built in. */
    Mono<Described> learn(String key, Mono<List<Integer>> question) {
        return Mono.defer(() -> {
            long now = System.nanoTime();
            return question.flatMap(types -> read(types.stream().mapToInt(Integer::intValue))
                            .map(catalog -> new Described(types, catalog, now)))
                    .doOnNext(learnt -> questions.known.described.put(key, learnt));
        });
    }

    /** The catalog with its present attributes and form of money, or null if the server has to be asked for those. */
    @Nullable
    TypeCatalog withKnownAttributes(TypeCatalog catalog) {
        return catalog.dependsOnSession() ? current.get(catalog) : catalog;
    }

    Mono<TypeCatalog> withAttributes(TypeCatalog catalog) {
        return Mono.justOrEmpty(withKnownAttributes(catalog))
                .switchIfEmpty(Mono.defer(() -> catalog.readAttributes(questions.frequent))
                        .doOnNext(read -> current.put(catalog, read)));
    }

    Mono<TypeCatalog> read(IntStream types) {
        return TypeCatalog.read(types, questions.session::queryOne);
    }

    /** Asks for the parameters' types as they are if the structured values, and those at some positions, are nulls. */
    Mono<SharedMarkers.Solved> probe(BoundSql statement, IntPredicate asNull) {
        @Nullable Object[] values = statement.values().clone();
        Kind[] kinds = new Kind[values.length];
        for (int i = 0; i < values.length; i++) {
            values[i] = values[i] instanceof Structured || asNull.test(i) ? null : values[i];
            kinds[i] = Kind.of(values[i], questions.session.userCodecs());
        }
        String sql = statement.sql();
        Places places = Places.of(sql);
        questions.startStatement();
        return SharedMarkers.solve(
                sql, places, Sample.of(statement.with(sql, values), kinds, places, questions.session), questions);
    }

    Structured.Fitter fitter(Structured.Fitting fitting, TypeCatalog catalog) {
        return fitters.computeIfAbsent(new Pair(fitting, catalog), pair -> pair.fitting.fitterFor(catalog));
    }
}
