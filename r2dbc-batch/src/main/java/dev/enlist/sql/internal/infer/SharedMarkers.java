package dev.enlist.sql.internal.infer;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/**
 * Decides which uses of a value share a marker. Each use gets its own if the server accepts that. But an expression in
 * a GROUP BY or a DISTINCT must equal one elsewhere in the statement, and the two are equal only if they use the same
 * marker.
 */
final class SharedMarkers {

    /** A variant, and the server's final answer about it. */
    record Solved(Variant variant, Answer answer) {}

    private final String sql;
    private final Places places;
    private final Sample[] samples;
    private final Questions questions;

    /** A group number for each place. The uses of a value that have the same number share a marker. */
    private int[] groups;

    private SharedMarkers(String sql, Places places, Sample[] samples, Questions questions) {
        this.sql = sql;
        this.places = places;
        this.samples = samples;
        this.questions = questions;
        this.groups = new int[places.all.size()];
    }

    static Mono<Solved> solve(String sql, Places places, Sample[] samples, Questions questions) {
        SharedMarkers sharing = new SharedMarkers(sql, places, samples, questions);
        int[] apart = Variant.with(sharing.groups, sharing.separable(), place -> place + 1);
        return sharing.solve(apart).flatMap(first -> {
            boolean mayHelp = first.answer.needsEqualMarkers() || first.answer.isMisfit();
            return !mayHelp || first.variant.positions.length == samples.length
                    ? Mono.just(first)
                    : sharing.solve(sharing.groups)
                            .flatMap(shared -> shared.answer.parses() ? sharing.separate(shared) : Mono.just(first));
        });
    }

    private IntStream separable() {
        return IntStream.range(0, groups.length).filter(index -> {
            Place place = places.all.get(index);
            Sample sample = place.position() < samples.length ? samples[place.position()] : null;
            return sample != null && sample.isOpen() && sample.kind() != Kind.LONG && !place.repeated();
        });
    }

    private Mono<Solved> solve(int[] grouped) {
        Variant variant = new Variant(sql, places, samples, grouped, questions);
        return Solver.solve(variant).map(answer -> new Solved(variant, answer));
    }

    /** Gives a separate marker to each use that the server accepts alone, and then to each such pair of uses. */
    private Mono<Solved> separate(Solved shared) {
        return Flux.fromStream(separable().mapToObj(place -> new int[] {place}))
                .concatMap(uses -> separate(uses, shared), 0)
                .thenMany(Flux.defer(() -> Flux.fromIterable(pairs())))
                .concatMap(uses -> separate(uses, shared), 0)
                .then(Mono.defer(() -> solve(groups)))
                .map(last -> last.answer.parses() ? last : shared);
    }

    private List<int[]> pairs() {
        int[] left = separable().filter(place -> groups[place] == 0).toArray();
        List<int[]> pairs = new ArrayList<>();
        for (int first : left) {
            Arrays.stream(left)
                    .filter(second -> second > first && positionOf(second) == positionOf(first))
                    .forEach(second -> pairs.add(new int[] {first, second}));
        }
        return pairs;
    }

    private Mono<Void> separate(int[] uses, Solved shared) {
        long together = separable()
                .filter(place -> groups[place] == 0 && positionOf(place) == positionOf(uses[0]))
                .count();
        if (together < 2L * uses.length || Arrays.stream(uses).anyMatch(place -> groups[place] != 0)) {
            return Mono.empty();
        }
        int[] tried = Variant.with(groups, Arrays.stream(uses), place -> uses[0] + 1);
        Variant variant = new Variant(sql, places, samples, tried, questions);
        int[] types =
                Arrays.stream(variant.positions).map(shared.answer.types()::get).toArray();
        return variant.ask(types)
                .filter(Answer::parses)
                .doOnNext(accepted -> groups = tried)
                .then();
    }

    private int positionOf(int place) {
        return places.all.get(place).position();
    }
}
