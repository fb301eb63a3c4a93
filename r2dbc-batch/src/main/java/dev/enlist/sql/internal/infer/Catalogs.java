package dev.enlist.sql.internal.infer;

import dev.enlist.sql.internal.types.Structured;
import dev.enlist.sql.internal.types.TypeCatalog;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;

/**
 * What one command asks about the types of a statement's columns or parameters, and what those types are made of. The
 * answers are kept until something casts doubt on them. The attributes of composite types are not kept.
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

    /** Asks for the types, and then about those that are not built in. */
    Mono<Described> learn(String key, Mono<List<Integer>> question) {
        return Mono.defer(() -> {
            long now = System.nanoTime();
            return question.flatMap(types -> TypeCatalog.read(types.stream().mapToInt(Integer::intValue), this::ask)
                            .map(catalog -> new Described(types, catalog, now)))
                    .doOnNext(learnt -> questions.known.described.put(key, learnt));
        });
    }

    /** The catalog with its present attributes, or null if the server has to be asked for those. */
    @Nullable
    TypeCatalog withKnownAttributes(TypeCatalog catalog) {
        return catalog.attributesQuestion() == null ? catalog : current.get(catalog);
    }

    Mono<TypeCatalog> withAttributes(TypeCatalog catalog) {
        return Mono.justOrEmpty(withKnownAttributes(catalog))
                .switchIfEmpty(Mono.defer(() -> catalog.readAttributes(this::ask))
                        .doOnNext(read -> current.put(catalog, read)));
    }

    Structured.Fitter fitter(Structured value, TypeCatalog catalog) {
        return fitters.computeIfAbsent(new Pair(value.fitting(), catalog), pair -> pair.fitting.fitterFor(catalog));
    }

    private Mono<String> ask(String sql) {
        return questions.session.query(sql).map(rows -> rows.get(0));
    }
}
