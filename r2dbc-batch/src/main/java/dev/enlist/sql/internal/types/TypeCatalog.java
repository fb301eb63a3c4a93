package dev.enlist.sql.internal.types;

import dev.enlist.sql.internal.types.ServerType.Form;
import dev.enlist.tx.internal.row.ArrayLiteral;
import dev.enlist.tx.internal.row.Oid;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Function;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;

/**
 * Some of the server's types, and all the types that they are made of. The attributes of composite types are a question
 * of their own, because they can change while a type keeps its id.
 */
public final class TypeCatalog {

    /** Knows only the built-in types. */
    public static final TypeCatalog BUILT_IN = new TypeCatalog(Map.of(), "");

    /** The SQL test for pgvector's dense types, on a row of {@code pg_type} named {@code t}. */
    public static final String IS_VECTOR = "t.typoutput::text ~ '(^|[.])(vector|halfvec)_out$'";

    private static final String TYPES = """
            with recursive part (id) as (
                select pg_catalog.unnest('{%s}'::pg_catalog.oid[])
                union
                select pg_catalog.unnest((select array[t.typbasetype, t.typelem]
                    || array(select rngsubtype from pg_catalog.pg_range where rngtypid = t.oid)
                    || array(select atttypid from pg_catalog.pg_attribute where attrelid = t.typrelid and attnum > 0)
                    from pg_catalog.pg_type t where t.oid = part.id)) from part)
            select array(select (array[t.oid::text,
                    case when t.typtype = 'd' then 'DOMAIN' when t.typtype = 'c' then 'COMPOSITE'
                        when t.typtype = 'r' then 'RANGE' when t.typtype = 'm' then 'MULTIRANGE'
                        when t.typcategory = 'A' then 'ARRAY' when %s then 'VECTOR'
                        when t.typcategory = 'N' then 'NUMBER' else 'PLAIN' end,
                    coalesce((select rngsubtype from pg_catalog.pg_range where rngtypid = t.oid),
                        nullif(t.typbasetype, 0), nullif(t.typrelid, 0), t.typelem)::text]
                    || array(select enumlabel::text from pg_catalog.pg_enum where enumtypid = t.oid))::text
                from pg_catalog.pg_type t where t.oid = any(array(select id from part)))::text""";

    /**
     * The server writes a composite value by the type's present attributes, whatever the transaction's snapshot shows.
     * So each name comes from a function that also ignores the snapshot, and which gives a dropped attribute a special
     * name. Asking for the relation's size waits for an ALTER that is under way. The sample of money shows the
     * session's decimal point.
     */
    private static final String ATTRIBUTES = """
            select (array[1.25::numeric::money::text] || array(
                select array[relation::text, atttypid::text, (pg_catalog.pg_identify_object_as_address(
                    'pg_catalog.pg_class'::pg_catalog.regclass, relation, attnum)).object_names[3]]::text
                from pg_catalog.unnest('{%s}'::pg_catalog.oid[]) relation
                join pg_catalog.pg_attribute on attrelid = relation and attnum > 0 and not attisdropped
                where pg_catalog.pg_relation_size(relation) is not null order by relation, attnum))::text""";

    private static final String DROPPED = "........pg.dropped.";

    /** One attribute of a composite type. */
    public record Attribute(String name, int type) {}

    private final Map<Integer, ServerType> types;
    private final @Nullable String attributesQuestion;
    private final String attributesAnswer;
    private final Map<Integer, List<Attribute>> attributes = new HashMap<>();
    private final String moneySample;

    /** What {@link #withAttributes} gave last. Readers plan once for each catalog, so it is reused. */
    private volatile @Nullable TypeCatalog latest;

    private TypeCatalog(Map<Integer, ServerType> types, String attributesAnswer) {
        this.types = types;
        this.attributesAnswer = attributesAnswer;
        String relations = ids(composites().mapToInt(ServerType::inner));
        this.attributesQuestion = relations.isEmpty() ? null : ATTRIBUTES.formatted(relations);
        List<String> lines = attributesAnswer.isEmpty() ? List.of("") : texts(attributesAnswer);
        this.moneySample = lines.get(0);
        for (String line : lines.subList(1, lines.size())) {
            List<String> fields = texts(line);
            if (!fields.get(2).startsWith(DROPPED)) {
                attributes
                        .computeIfAbsent(Integer.parseUnsignedInt(fields.get(0)), relation -> new ArrayList<>())
                        .add(new Attribute(fields.get(2), Integer.parseUnsignedInt(fields.get(1))));
            }
        }
    }

    /**
     * Asks about these types, unless they are all built in.
     *
     * @param server runs a query that gives one text
     */
    public static Mono<TypeCatalog> read(IntStream types, Function<String, Mono<String>> server) {
        return readAll(types.filter(Oid::isUsers), server);
    }

    /** Like {@link #read}, but asks about built-in types too. */
    public static Mono<TypeCatalog> readAll(IntStream types, Function<String, Mono<String>> server) {
        String ids = ids(types);
        return ids.isEmpty()
                ? Mono.just(BUILT_IN)
                : server.apply(TYPES.formatted(ids, IS_VECTOR)).map(TypeCatalog::of);
    }

    private static TypeCatalog of(String answer) {
        Map<Integer, ServerType> types = new HashMap<>();
        for (String line : texts(answer)) {
            List<String> fields = texts(line);
            int oid = Integer.parseUnsignedInt(fields.get(0));
            types.put(
                    oid,
                    new ServerType(
                            oid,
                            Form.valueOf(fields.get(1)),
                            Integer.parseUnsignedInt(fields.get(2)),
                            fields.subList(3, fields.size())));
        }
        return new TypeCatalog(types, "");
    }

    private static String ids(IntStream ids) {
        return ids.sorted().distinct().mapToObj(Integer::toUnsignedString).collect(Collectors.joining(","));
    }

    private static List<String> texts(String array) {
        return Arrays.stream(ArrayLiteral.parse(array)).map(String::valueOf).toList();
    }

    private Stream<ServerType> composites() {
        return types.values().stream().filter(type -> type.is(Form.COMPOSITE));
    }

    /** The type, or for a domain its base type. */
    public ServerType find(int oid) {
        ServerType type = types.get(oid);
        type = type != null ? type : BuiltInTypes.find(oid);
        return type.is(Form.DOMAIN) ? find(type.inner()) : type;
    }

    /** Like {@link #find}, but for an array the type of its elements. */
    public ServerType leaf(int oid) {
        ServerType type = find(oid);
        return type.is(Form.ARRAY) ? leaf(type.inner()) : type;
    }

    /** The query whose answer {@link #withAttributes} takes, or null if there is no composite type. */
    public @Nullable String attributesQuestion() {
        return attributesQuestion;
    }

    /** Whether a value can be written only after {@link #readAttributes}: a composite value, or one that holds money. */
    public boolean dependsOnSession() {
        return attributesQuestion != null || types.containsKey(Oid.MONEY);
    }

    /** Asks for the present attributes, and for the form of money. */
    public Mono<TypeCatalog> readAttributes(Function<String, Mono<String>> server) {
        return server.apply(Objects.requireNonNullElse(attributesQuestion, ATTRIBUTES.formatted("")))
                .map(this::withAttributes);
    }

    public TypeCatalog withAttributes(String answer) {
        TypeCatalog known = answer.equals(attributesAnswer) ? this : latest;
        if (known == null || !known.attributesAnswer.equals(answer)) {
            known = new TypeCatalog(types, answer);
            latest = known;
        }
        return known;
    }

    public List<Attribute> attributes(ServerType composite) {
        return attributes.getOrDefault(composite.inner(), List.of());
    }

    /** How the session writes 1.25 as money. */
    public String moneySample() {
        return moneySample;
    }

    /** False if a composite type has been dropped, or has gained an attribute of a type that is not known. */
    public boolean isComplete() {
        return composites()
                .map(this::attributes)
                .allMatch(all -> !all.isEmpty()
                        && all.stream().noneMatch(each -> find(each.type()).is(Form.UNKNOWN)));
    }

    /** Whether every attribute still has its name, its type and its position. Others may have been added after them. */
    public boolean isKeptBy(TypeCatalog later) {
        return attributesAnswer.equals(later.attributesAnswer)
                || composites().allMatch(type -> {
                    List<Attribute> before = attributes(type);
                    List<Attribute> after = later.attributes(type);
                    return after.size() >= before.size()
                            && after.subList(0, before.size()).equals(before);
                });
    }

    /** About how many bytes this takes. */
    public long weight() {
        return types.values().stream()
                .mapToLong(type -> (type.is(Form.COMPOSITE) ? 2_048 : 96)
                        + 64L * type.labels().size())
                .sum();
    }
}
