package dev.enlist.sql.internal.infer;

import dev.enlist.sql.internal.infer.Place.Role;
import dev.enlist.tx.internal.row.Oid;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.IntUnaryOperator;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;

/**
 * One way to assign markers to a statement's values. In SQL each literal has its own type, so a variant may give each
 * use of a value its own marker.
 */
final class Variant {

    private record Group(int position, int number) {}

    final String sql;
    final Questions questions;

    /** For each marker, the position of its value in the statement as it was bound. */
    final int[] positions;

    private final Sample[] samples;
    private final List<@Nullable Place> places = new ArrayList<>();

    /**
     * Rewrites the text with the markers that the groups call for.
     *
     * @param groups a number for each place in the text; the uses of a value that have the same number share a marker
     */
    Variant(String original, Places all, Sample[] samples, int[] groups, Questions questions) {
        this.samples = samples;
        this.questions = questions;
        List<Integer> origins = new ArrayList<>();
        for (int position = 0; position < samples.length; position++) {
            origins.add(position);
            places.add(all.first(position));
        }
        Map<Group, Integer> markers = new HashMap<>();
        StringBuilder out = new StringBuilder();
        int copied = 0;
        for (int i = 0; i < groups.length; i++) {
            Place place = all.all.get(i);
            int position = place.position();
            Group group = new Group(position, groups[i]);
            if (place.repeated() || position >= samples.length) {
                continue;
            } else if (place.equals(all.first(position))) {
                markers.put(group, position);
            } else if (markers.putIfAbsent(group, origins.size()) == null) {
                origins.add(position);
                places.add(place);
            }
            out.append(original, copied, place.start())
                    .append('$')
                    .append(Objects.requireNonNull(markers.get(group)) + 1);
            copied = place.end();
        }
        this.positions = origins.stream().mapToInt(Integer::intValue).toArray();
        this.sql = positions.length == samples.length
                ? original
                : out.append(original, copied, original.length()).toString();
    }

    /** The markers whose types depend on the server's answers. */
    IntStream open() {
        return IntStream.range(0, positions.length)
                .filter(marker -> sample(marker).isOpen());
    }

    Sample sample(int marker) {
        return samples[positions[marker]];
    }

    Kind kind(int marker) {
        return sample(marker).kind();
    }

    /** The first of an open marker's places. */
    Place place(int marker) {
        return Objects.requireNonNull(places.get(marker));
    }

    /** Whether the marker is an element of {@code in (...)}, or the array of {@code any(...)}. */
    boolean isListed(int marker) {
        Place place = places.get(marker);
        return place != null && place.isListed();
    }

    /** The types that the values would have as literals. */
    int[] asLiterals() {
        return types(marker -> {
            Kind kind = kind(marker);
            Place place = place(marker);
            if (kind.hasOwnType() || Choice.staysAString(kind, place)) {
                return ownType(marker);
            } else if (kind == Kind.PERIOD && place.role() == Role.ARITHMETIC && !place.cast()) {
                // The server would give an untyped period the other operand's type.
                return Oid.INTERVAL;
            } else if (place.role() == Role.ANY_ARGUMENT && !place.cast()) {
                return ownType(marker);
            }
            boolean constructor =
                    place.bracketed() && !place.cast() && (kind == Kind.STRING_LIST || kind == Kind.NAME_LIST);
            return constructor ? Oid.TEXT_ARRAY : Oid.UNSPECIFIED;
        });
    }

    /** Each value's own type, for where the server can infer none. */
    int[] asTheyAre() {
        return types(this::ownType);
    }

    int ownType(int marker) {
        Kind kind = kind(marker);
        if (kind.hasOwnType()) {
            return sample(marker).own();
        } else if (kind.isDay()) {
            return kind.isList() ? Oid.INT4_ARRAY : Oid.INT4;
        }
        return kind.isList() ? Oid.VARCHAR_ARRAY : Oid.VARCHAR;
    }

    /** The type in which the most places accept the value. */
    int loosest(int marker) {
        return kind(marker) == Kind.LONG ? Oid.INT4 : Oid.UNSPECIFIED;
    }

    private int[] types(IntUnaryOperator ofOpen) {
        int[] types = new int[positions.length];
        Arrays.setAll(
                types,
                marker -> sample(marker).isOpen()
                        ? ofOpen.applyAsInt(marker)
                        : sample(marker).own());
        return types;
    }

    /** A copy of the types, with others for some markers. */
    static int[] with(int[] types, IntStream markers, IntUnaryOperator other) {
        int[] changed = types.clone();
        markers.forEach(marker -> changed[marker] = other.applyAsInt(marker));
        return changed;
    }

    Mono<Answer> ask(int[] types) {
        return questions.ask(sql, types);
    }

    /**
     * Gives as many of the markers their other type as the server accepts. It tries them all at once and, if that is
     * refused, each half in the same way.
     */
    Mono<Answer> changeWherePossible(Answer accepted, int[] markers, IntUnaryOperator other) {
        if (markers.length == 0) {
            return Mono.just(accepted);
        }
        int half = markers.length / 2;
        return ask(with(accepted.given(), Arrays.stream(markers), other)).flatMap(answer -> {
            if (answer.parses() || half == 0) {
                return Mono.just(answer.parses() ? answer : accepted);
            }
            return changeWherePossible(accepted, Arrays.copyOfRange(markers, 0, half), other)
                    .flatMap(next ->
                            changeWherePossible(next, Arrays.copyOfRange(markers, half, markers.length), other));
        });
    }
}
