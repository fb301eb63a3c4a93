package dev.enlist.sql.internal.mapping;

import dev.enlist.sql.MappingException;
import dev.enlist.sql.Range;
import dev.enlist.sql.internal.convert.ConversionRefusal;
import dev.enlist.sql.internal.shape.Structure;
import dev.enlist.sql.internal.shape.Types;
import dev.enlist.sql.internal.shape.ValueRecord;
import dev.enlist.sql.internal.types.Compound;
import dev.enlist.sql.internal.types.ServerType;
import dev.enlist.sql.internal.types.ServerType.Form;
import dev.enlist.sql.internal.types.TypeCatalog;
import dev.enlist.sql.internal.types.TypeCatalog.Attribute;
import dev.enlist.tx.internal.failure.Notes;
import dev.enlist.tx.internal.row.ArrayLiteral;
import dev.enlist.tx.internal.row.Oid;
import io.r2dbc.spi.Row;
import java.lang.reflect.Type;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.BiFunction;
import java.util.function.Function;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Reads a composite value, a range or an array of them, by reading each of its parts as a column. */
final class PartReader implements Function<Row, @Nullable Object> {

    private static final int MOST_PLANS = 64;

    /** How the text of a composite value starts, or that of an array of such values or of ranges. */
    private static final Pattern HAS_PARTS = Pattern.compile("\\(|(?:\\[[-\\d:\\[\\]]++=)?\\{[{},NUL]*+\"?[(\\[]");

    /** Reads one value that is not NULL. */
    @FunctionalInterface
    private interface Plan {

        @Nullable
        Object read(String text, PartDecoder decoder, Row row);
    }

    private record Planned(TypeCatalog catalog, Plan plan) {}

    private final MappingSite site;
    private final Readers readers;
    private final Type type;
    private final Function<Row, @Nullable Object> otherwise;

    /** The plans for the columns that the parts have had. They differ when a composite type has changed. */
    private final Map<List<Column>, Plan> plans = new ConcurrentHashMap<>();

    private volatile @Nullable Planned last;

    /** Creates a reader that leaves a value without parts to {@code otherwise}. */
    PartReader(MappingSite site, Readers readers, Type type, Function<Row, @Nullable Object> otherwise) {
        this.site = site;
        this.readers = readers;
        this.type = type;
        this.otherwise = otherwise;
    }

    /** Whether the type holds something that may be made from a value's parts, and that has no converter. */
    static boolean mayFill(Type type, Readers readers) {
        Class<?> leaf = Types.raw(Types.leaf(type));
        return (leaf == Range.class || Structure.mayBeOne(leaf))
                && readers.to(leaf).isEmpty();
    }

    @Override
    @SuppressWarnings("ReferenceEquality") // A catalog is reused for as long as it is right.
    public @Nullable Object apply(Row row) {
        if (!(row instanceof DecodingRow own)) {
            return otherwise.apply(row);
        }
        PartDecoder decoder = own.parts();
        Planned planned = last;
        if (planned == null || planned.catalog != decoder.catalog()) {
            planned = new Planned(decoder.catalog(), plan(decoder));
            last = planned;
        }
        String text = own.ownText(site.column().index());
        return text == null ? null : planned.plan.read(text, decoder, row);
    }

    private Plan plan(PartDecoder decoder) {
        ServerType server = decoder.catalog().find(site.column().oid());
        Class<?> raw = Types.raw(type);
        if (server.is(Form.ARRAY) && Types.isSequence(raw)) {
            return cached(List.of(part(0, "", server.inner(), decoder)), this::array);
        } else if (server.is(Form.RANGE) && raw == Range.class) {
            return cached(List.of(part(0, "", server.inner(), decoder)), this::range);
        } else if (server.is(Form.COMPOSITE) && Structure.mayBeOne(raw)) {
            List<Column> columns = new ArrayList<>();
            for (Attribute attribute : decoder.catalog().attributes(server)) {
                columns.add(part(columns.size(), attribute.name(), attribute.type(), decoder));
            }
            return cached(columns, this::byName);
        } else if (server.oid() == Oid.RECORD && Structure.mayBeOne(raw)) {
            return cached(List.of(), none -> byPosition());
        }
        boolean ranges = Types.raw(Types.leaf(type)) == Range.class;
        return (text, any, row) -> {
            if (server.is(Form.MULTIRANGE)) {
                throw site.error(
                        "it is a multirange. Select array(select unnest(column)), which fills a list of ranges.");
            } else if (server.is(Form.UNKNOWN)
                    && (ranges || HAS_PARTS.matcher(text).lookingAt())) {
                throw site.error("the parts of its type are not known. Name the column in the select list, and read it"
                        + " with mapTo. For results(), that is db.batch(query.mapTo(type)).results(). If the type has"
                        + " just been replaced, run the work again.");
            }
            return otherwise.apply(row);
        };
    }

    private Column part(int index, String name, int oid, PartDecoder decoder) {
        ServerType server = decoder.catalog().find(oid);
        return site.column().part(index, name, decoder.javaType(server), server.oid());
    }

    private Plan cached(List<Column> columns, Function<List<Column>, Plan> planner) {
        Plan plan = plans.get(columns);
        if (plan == null) {
            plan = planner.apply(columns);
            if (plans.size() >= MOST_PLANS) {
                plans.clear();
            }
            plans.put(columns, plan);
        }
        return plan;
    }

    /** Reads the type of this array's elements or this range's bounds from the only one of the columns. */
    private BiFunction<@Nullable Object, PartDecoder, @Nullable Object> single(List<Column> columns) {
        Function<Row, @Nullable Object> reader =
                new ColumnReaders(new MappingSite(columns.get(0), site.field()), readers).to(Types.element(type));
        return (text, decoder) -> reader.apply(decoder.row(columns, Collections.singletonList(text)));
    }

    private Plan array(List<Column> columns) {
        Column whole = site.column();
        BiFunction<@Nullable Object, PartDecoder, @Nullable Object> element = single(columns);
        BiFunction<@Nullable Object, PartDecoder, @Nullable Object> dimension =
                single(List.of(whole.part(0, "", Object.class, whole.oid())));
        Conversions conversions = new Conversions(site, readers);
        Class<?> target = Types.raw(type);
        return (text, decoder, row) -> conversions
                .sequence(
                        target,
                        each -> each instanceof Object[] inner
                                ? dimension.apply(ArrayLiteral.write(inner, ',', Object::toString), decoder)
                                : element.apply(each, decoder))
                .apply(text);
    }

    private Plan range(List<Column> columns) {
        BiFunction<@Nullable Object, PartDecoder, @Nullable Object> bound = single(columns);
        return (text, decoder, row) -> {
            if (text.equals("empty")) {
                return Range.empty();
            }
            Compound range = Compound.parse(text);
            if (range == null || range.parts().size() != 2) {
                throw site.error(ConversionRefusal.malformed(Range.class).reason);
            }
            return new Range<>(
                    bound.apply(range.parts().get(0), decoder),
                    range.open() == '[',
                    bound.apply(range.parts().get(1), decoder),
                    range.close() == ']',
                    false);
        };
    }

    private Plan byName(List<Column> columns) {
        StructurePlanner planner = new StructurePlanner(columns, readers, type);
        Structure structure = planner.structure();
        Function<Row, @Nullable Object> make;
        try {
            make = structure == null ? null : planner.plan(structure);
        } catch (MappingException misfit) {
            ValueRecord wrapper = ValueRecord.of(type);
            if (wrapper == null || !mayFill(wrapper.content(), readers)) {
                throw misfit;
            }
            make = null;
        }
        Function<Row, @Nullable Object> found = make;
        return found == null
                ? (text, decoder, row) -> otherwise.apply(row)
                : (text, decoder, row) -> {
                    List<? extends @Nullable Object> fields = fields(text);
                    // An attribute that has been added since the catalog was read stands at the end.
                    if (fields.size() < columns.size()) {
                        throw site.error("its type has just been changed. Run the work again.");
                    }
                    return found.apply(decoder.row(columns, fields));
                };
    }

    private Plan byPosition() {
        Structure structure = Structure.of(type);
        if (structure == null || structure.properties().stream().anyMatch(each -> each.setter() != null)) {
            throw site.error("row(...) fills a constructor's parameters by position, and a bean's properties have no"
                    + " order. Map to a record, or cast the row to a named type.");
        }
        List<Column> columns = new ArrayList<>();
        for (Structure.Property property : structure.properties()) {
            columns.add(site.column().part(columns.size(), property.name(), Object.class, Oid.ANY));
        }
        Function<Row, @Nullable Object> make = new StructurePlanner(columns, readers, type).plan(structure);
        return (text, decoder, row) -> {
            List<? extends @Nullable Object> fields = fields(text);
            if (!site.column().shape().isRowOf(fields.size())) {
                throw site.error("the server gives this row no names, and the select list does not show it as a"
                        + " row(...) with its fields, so their order is not known. That is so for a value of a named type"
                        + " inside a row(...), for the row of a subquery, and for row(t.*). Write this value too as"
                        + " row(a, b), without * or a cast. Or cast the column's outermost row to a named type, which goes"
                        + " by name.");
            } else if (fields.size() != columns.size()) {
                throw site.error("the row has " + Notes.count(fields.size(), "field") + ", and "
                        + Types.raw(type).getSimpleName() + " takes " + Column.names(columns)
                        + " by position. Give it one field for each.");
            }
            return make.apply(decoder.row(columns, fields));
        };
    }

    private List<? extends @Nullable Object> fields(String text) {
        Compound value = Compound.parse(text);
        if (value == null) {
            throw site.error(ConversionRefusal.malformed(Types.raw(type)).reason);
        }
        return value.parts();
    }
}
