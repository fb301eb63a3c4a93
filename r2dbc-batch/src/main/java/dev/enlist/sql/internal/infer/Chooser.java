package dev.enlist.sql.internal.infer;

import dev.enlist.sql.internal.codec.NestedArrays;
import dev.enlist.sql.internal.infer.Choice.Way;
import dev.enlist.sql.internal.infer.Place.Role;
import dev.enlist.sql.internal.text.RefusedParameter;
import dev.enlist.sql.internal.types.ServerType;
import dev.enlist.sql.internal.types.ServerType.Form;
import dev.enlist.tx.internal.row.Oid;
import java.math.BigDecimal;
import java.util.Arrays;
import java.util.BitSet;
import java.util.HashMap;
import java.util.Map;
import java.util.stream.IntStream;
import reactor.core.publisher.Mono;

/**
 * Decides how to send each marker, from types that the server has accepted. An untyped text does not show whether it is
 * one value or a list, so this is where a list is kept from being read as one value, and one value as a list.
 */
final class Chooser {

    private final Variant variant;
    private final Questions questions;

    /** The markers that have been tried with another type than the server inferred. */
    private final BitSet tried = new BitSet();

    /** By the position of a value, the enum type that the server inferred for a constant's name. */
    private final Map<Integer, Integer> enumTypes = new HashMap<>();

    private final BitSet daysByName = new BitSet();
    private final BitSet reals = new BitSet();

    private Answer accepted;
    private Answer basis;
    private boolean dependsOnSchema;

    Chooser(Variant variant, Answer accepted) {
        this.variant = variant;
        this.questions = variant.questions;
        this.accepted = accepted;
        this.basis = accepted;
    }

    /** Gives a choice for each marker. Fails if a value does not fit its place in the statement. */
    Mono<Choice[]> choose() {
        return findReals().then(Mono.defer(this::correct)).then(Mono.fromSupplier(() -> {
            findDaysByName();
            Choice[] choices = new Choice[variant.positions.length];
            Arrays.setAll(choices, marker -> variant.sample(marker).isOpen() ? choice(marker) : Choice.AS_IT_IS);
            return choices;
        }));
    }

    /** The types that go with the choices. */
    int[] types() {
        return accepted.given();
    }

    /** The answer whose inferred types the choices are derived from. */
    Answer basis() {
        return basis;
    }

    /** Whether a change of a column's type could make the choices wrong without an error. */
    boolean dependsOnSchema() {
        return dependsOnSchema;
    }

    private boolean isUntyped(int marker) {
        return accepted.given()[marker] == Oid.UNSPECIFIED;
    }

    private TypeFacts facts(int marker) {
        return questions.facts(accepted.types().get(marker));
    }

    private IntStream untyped() {
        return variant.open().filter(this::isUntyped);
    }

    /**
     * Replaces wrongly inferred types, and repeats until none is left to try. Each change can alter what the server
     * infers for a neighbouring marker, as in {@code :list || :element}.
     */
    private Mono<Void> correct() {
        IntStream inferred = variant.open()
                .filter(marker ->
                        variant.kind(marker).hasNames() || (isUntyped(marker) && variant.kind(marker) != Kind.NULL));
        return questions.readFacts(inferred.map(accepted.types()::get)).then(Mono.defer(() -> {
            untyped()
                    .filter(marker ->
                            variant.kind(marker) == Kind.NAME && facts(marker).isEnum())
                    .forEach(marker -> enumTypes.put(
                            variant.positions[marker], facts(marker).base()));
            int[] better = Variant.with(accepted.given(), untyped(), this::betterType);
            int[] markers = untyped()
                    .filter(marker -> better[marker] != Oid.UNSPECIFIED && !tried.get(marker))
                    .toArray();
            Arrays.stream(markers).forEach(tried::set);
            return markers.length == 0
                    ? Mono.empty()
                    : variant.changeWherePossible(accepted, markers, marker -> better[marker])
                            .flatMap(answer -> {
                                accepted = answer;
                                return correct();
                            });
        }));
    }

    /** The type to try in place of the inferred one, or {@code Oid.UNSPECIFIED} if the inferred type is right. */
    private int betterType(int marker) {
        Kind kind = variant.kind(marker);
        Place place = variant.place(marker);
        TypeFacts facts = facts(marker);
        if (kind.isList()) {
            // A list that has a type of its own is untyped here only because the server refused that type.
            boolean readAsOne = !facts.list() && !kind.hasOwnType() && !isJson(facts) && !isSpread(marker);
            return readAsOne ? Oid.VARCHAR_ARRAY : Oid.UNSPECIFIED;
        } else if (kind == Kind.NAME && place.role() == Role.COMPARED_WITH_LITERAL && !place.cast()) {
            // Compare in the order of the enum type, not as text, as in "status <> :s and :s > 'NEW'".
            return enumTypes.getOrDefault(variant.positions[marker], Oid.UNSPECIFIED);
        } else if (place.isPlain() || !(kind == Kind.STRING || kind.hasNames()) || (kind.isDay() && facts.number())) {
            return Oid.UNSPECIFIED;
        } else if (facts.list()) {
            return kind.hasNames() && facts.isEnum() ? facts.base() : Oid.VARCHAR;
        }
        // The string is a key into an extension's collection type, as in "hstore - :key".
        boolean key = place.role() == Role.ARITHMETIC && Oid.isUsers(facts.base());
        return key ? Oid.VARCHAR : Oid.UNSPECIFIED;
    }

    private static boolean isJson(TypeFacts facts) {
        return facts.base() == Oid.JSON || facts.base() == Oid.JSONB;
    }

    private boolean isSpread(int marker) {
        Place place = variant.place(marker);
        return place.role() == Role.LISTED && !place.cast();
    }

    /**
     * Finds the lists of decimals that are compared with a {@code real}. The server converts the literals of
     * {@code in (0.1, 0.2)} to {@code real}, whereas an array of decimals would make it widen the column instead.
     */
    private Mono<Void> findReals() {
        int[] decimals = variant.open()
                .filter(marker -> variant.sample(marker).type() == BigDecimal[].class
                        && variant.place(marker).role() == Role.QUANTIFIED
                        && !variant.place(marker).bracketed()
                        && !isUntyped(marker))
                .toArray();
        dependsOnSchema |= decimals.length > 0;
        return variant.changeWherePossible(accepted, decimals, variant::loosest)
                .doOnNext(answer -> basis = answer)
                .doOnNext(answer -> Arrays.stream(decimals)
                        .filter(marker -> answer.types().get(marker) == Oid.FLOAT4_ARRAY)
                        .forEach(reals::set))
                .then();
    }

    private void findDaysByName() {
        BitSet byNumber = new BitSet();
        variant.open().filter(marker -> variant.kind(marker).isDay()).forEach(marker -> {
            if (isUntyped(marker) || !facts(marker).number()) {
                (facts(marker).number() ? byNumber : daysByName).set(variant.positions[marker]);
            }
        });
        byNumber.and(daysByName);
        if (!byNumber.isEmpty()) {
            throw refusal(
                    byNumber.nextSetBit(0),
                    "is a DayOfWeek or a Month, and stands once for a number and once for a name."
                            + " Bind it under two names.");
        }
    }

    private Choice choice(int marker) {
        Kind kind = variant.kind(marker);
        Place place = variant.place(marker);
        TypeFacts facts = facts(marker);
        int given = accepted.given()[marker];
        int labelled = kind.hasNames() && facts.isEnum() ? accepted.types().get(marker) : Oid.UNSPECIFIED;
        if (kind.isList() && !facts.list() && isUntyped(marker)) {
            dependsOnSchema = true;
            return new Choice(wayOfOneValue(marker), Oid.UNSPECIFIED, Oid.UNSPECIFIED);
        } else if (kind.isList() && place.castToOneValue() && place.compares() && !isUntyped(marker)) {
            throw listInPlaceOfOne(marker, variant.sql);
        } else if (kind.isDay() && !daysByName.get(variant.positions[marker])) {
            return new Choice(Way.NUMBER, Oid.UNSPECIFIED, Oid.UNSPECIFIED);
        } else if (kind.hasOwnType() && given == variant.sample(marker).own()) {
            return reals.get(marker) ? new Choice(Way.UNTYPED_IF_SEVERAL, given, labelled) : Choice.AS_IT_IS;
        } else if (place.role() == Role.QUANTIFIED && !place.cast() && holdsNumbers(marker) && !facts.number()) {
            throw refusal(
                    marker,
                    "is a list of numbers, and is compared with something else. Bind strings, or cast one side.");
        } else if (facts.form() == Form.VECTOR && variant.sample(marker).type() == float[][].class) {
            dependsOnSchema = true;
            return new Choice(Way.VECTOR, Oid.UNSPECIFIED, Oid.UNSPECIFIED);
        } else if (kind == Kind.FIXED_LIST) {
            throw refusal(marker, "is a list of another type than its place takes. Cast it, as in :name::type[].");
        } else if (isUntyped(marker)) {
            // An empty list is sent with the inferred array type, which loses nothing. Untyped, its "{}" would be read
            // as an empty object if the column became JSON.
            boolean list = kind.isList() && place.role() != Role.QUANTIFIED;
            dependsOnSchema |= list;
            return list && kind == Kind.BLANK_LIST && place.isPlain()
                    ? new Choice(Way.TYPED_UNLESS_NULL, accepted.types().get(marker), labelled)
                    : new Choice(Way.UNTYPED, Oid.UNSPECIFIED, labelled);
        }
        dependsOnSchema |= tried.get(marker);
        int type = kind.isDay() && facts.number() ? kind.isList() ? Oid.VARCHAR_ARRAY : Oid.VARCHAR : given;
        return new Choice(tried.get(marker) || kind == Kind.LONG ? Way.TYPED_UNLESS_NULL : Way.TYPED, type, labelled);
    }

    private boolean holdsNumbers(int marker) {
        return Number.class.isAssignableFrom(
                NestedArrays.leaf(variant.sample(marker).type()));
    }

    /** How to send a list at a place where the server takes no array. Throws if there is no way. */
    private Way wayOfOneValue(int marker) {
        Sample sample = variant.sample(marker);
        boolean nested =
                sample.type().isArray() && sample.type().getComponentType().isArray();
        if (facts(marker).form() == Form.VECTOR && !nested && holdsNumbers(marker) && !isSpread(marker)) {
            return Way.VECTOR;
        } else if (isSpread(marker) && (!nested || sample.type() == byte[][].class)) {
            return Way.SPREAD;
        } else if (isJson(facts(marker)) && !nested && sample.kind() != Kind.FIXED_LIST) {
            return Way.JSON;
        } else if (isJson(facts(marker))) {
            throw refusal(
                    marker,
                    "stands where JSON is needed, and is not a flat list of strings, enums or numbers. Bind it with bindJson.");
        } else if (facts(marker).form() == Form.MULTIRANGE) {
            throw refusal(marker, "is a list, and stands " + ServerType.IN_PLACE_OF_MULTIRANGE);
        }
        throw listInPlaceOfOne(marker, variant.sql);
    }

    static IllegalArgumentException listInPlaceOfOne(int marker, String sql) {
        return refusal(
                marker,
                sql,
                "is a collection or an array, and stands where one value is needed. To compare with each of its"
                        + " elements, write \"in (:name)\" or \"not in (:name)\", with no cast or function around it.");
    }

    private IllegalArgumentException refusal(int marker, String reason) {
        return refusal(marker, variant.sql, reason);
    }

    private static IllegalArgumentException refusal(int marker, String sql, String reason) {
        return new RefusedParameter(sql, marker + 1, reason);
    }
}
