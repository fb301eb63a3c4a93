package dev.enlist.spring.internal;

import dev.enlist.tx.internal.row.FieldNames;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;
import tools.jackson.core.JsonParser;
import tools.jackson.core.JsonToken;
import tools.jackson.databind.AnnotationIntrospector;
import tools.jackson.databind.BeanDescription;
import tools.jackson.databind.DeserializationConfig;
import tools.jackson.databind.DeserializationContext;
import tools.jackson.databind.JavaType;
import tools.jackson.databind.PropertyName;
import tools.jackson.databind.ValueDeserializer;
import tools.jackson.databind.deser.SettableBeanProperty;
import tools.jackson.databind.deser.ValueDeserializerModifier;
import tools.jackson.databind.deser.ValueInstantiator;
import tools.jackson.databind.deser.bean.BeanDeserializerBase;
import tools.jackson.databind.deser.std.DelegatingDeserializer;
import tools.jackson.databind.introspect.BeanPropertyDefinition;
import tools.jackson.databind.util.TokenBuffer;

/**
 * Lets the keys of a JSON object fill what columns of those names would. A key that Jackson knows is left to it, so this
 * only gives a meaning to keys that it would ignore or refuse.
 */
final class KeysAsColumns extends DelegatingDeserializer {

    /** Wraps the deserializer of each record and bean. */
    static final class Modifier extends ValueDeserializerModifier {

        private static final long serialVersionUID = 1L;

        @Override
        public ValueDeserializer<?> modifyDeserializer(
                DeserializationConfig config, BeanDescription.Supplier bean, ValueDeserializer<?> deserializer) {
            if (!(deserializer instanceof BeanDeserializerBase)) {
                return deserializer;
            }
            AnnotationIntrospector annotations = config.getAnnotationIntrospector();
            List<BeanPropertyDefinition> properties = bean.get().findProperties();
            // These take keys that are not their own properties, and would lose them.
            boolean takesAnyKey = bean.get().findAnySetterAccessor() != null
                    || properties.stream()
                            .map(BeanPropertyDefinition::getPrimaryMember)
                            .filter(Objects::nonNull)
                            .anyMatch(member -> annotations.findUnwrappingNameTransformer(config, member) != null
                                    || Boolean.TRUE.equals(annotations.hasAnySetter(config, member)));
            return takesAnyKey ? deserializer : new KeysAsColumns(deserializer);
        }
    }

    /** The property that a key fills, and the key within that property's object if it only fills a part. */
    private record Target(String property, @Nullable String part, boolean isKnownToJackson) {}

    private record Entry(String key, TokenBuffer value, boolean isNull) {}

    private static final int MOST_KEYS = 1_000;

    private final Map<String, Target> targets = new ConcurrentHashMap<>();

    private KeysAsColumns(ValueDeserializer<?> bean) {
        super(bean);
    }

    @Override
    protected ValueDeserializer<?> newDelegatingInstance(ValueDeserializer<?> bean) {
        return bean instanceof BeanDeserializerBase ? new KeysAsColumns(bean) : bean;
    }

    private BeanDeserializerBase bean() {
        return (BeanDeserializerBase) _delegatee;
    }

    @Override
    public @Nullable Object deserialize(JsonParser parser, DeserializationContext context) {
        // For a subtype, Jackson has already read the start of the object and the name of the type.
        boolean object = parser.isExpectedStartObjectToken() || parser.hasToken(JsonToken.PROPERTY_NAME);
        if (bean().getValueInstantiator().canCreateUsingDelegate() || !(object || wrapsValue(parser))) {
            return _delegatee.deserialize(parser, context);
        }
        TokenBuffer renamed = context.bufferForInputBuffering(parser);
        renamed.writeStartObject();
        if (object) {
            rename(parser, context, renamed);
        } else {
            renamed.writeName(bean().properties().next().getName());
            renamed.copyCurrentStructure(parser);
        }
        renamed.writeEndObject();
        return _delegatee.deserialize(renamed.asParserOnFirstToken(context, parser), context);
    }

    /** Whether this is a record of one component, and the parser is at a bare value that Jackson has no way to take. */
    private boolean wrapsValue(JsonParser parser) {
        ValueInstantiator creator = bean().getValueInstantiator();
        return handledType().isRecord()
                && bean().getPropertyCount() == 1
                && parser.currentToken().isScalarValue()
                && !(creator.canCreateFromString()
                        || creator.canCreateFromInt()
                        || creator.canCreateFromLong()
                        || creator.canCreateFromDouble()
                        || creator.canCreateFromBigDecimal()
                        || creator.canCreateFromBigInteger()
                        || creator.canCreateFromBoolean());
    }

    private void rename(JsonParser parser, DeserializationContext context, TokenBuffer out) {
        Set<String> exact = new HashSet<>();
        Map<String, List<Entry>> others = new LinkedHashMap<>();
        String first = parser.hasToken(JsonToken.PROPERTY_NAME) ? parser.currentName() : parser.nextName();
        for (String key = first; key != null; key = parser.nextName()) {
            boolean isNull = parser.nextToken() == JsonToken.VALUE_NULL;
            Target target = targetOf(key, context);
            if (target.isKnownToJackson) {
                exact.add(target.property);
                out.writeName(key);
                out.copyCurrentStructure(parser);
            } else {
                others.computeIfAbsent(target.property, property -> new ArrayList<>(1))
                        .add(new Entry(key, context.bufferAsCopyOfValue(parser), isNull));
            }
        }
        others.keySet().removeAll(exact);
        others.forEach((property, entries) -> write(property, entries, context, out));
    }

    /** Writes one property. A key for the whole property goes before keys for its parts, as with columns. */
    private void write(String property, List<Entry> entries, DeserializationContext context, TokenBuffer out) {
        List<Entry> whole = entries.stream()
                .filter(entry -> targetOf(entry.key, context).part == null)
                .toList();
        out.writeName(property);
        if (whole.size() > 1) {
            throw new IllegalArgumentException(
                    "The keys " + whole.stream().map(Entry::key).toList() + " all match "
                            + handledType().getSimpleName() + "." + property + ". Rename all but one.");
        } else if (whole.size() == 1) {
            whole.get(0).value.serialize(out);
        } else if (entries.stream().allMatch(Entry::isNull)) {
            out.writeNull();
        } else {
            out.writeStartObject();
            for (Entry entry : entries) {
                out.writeName(Objects.requireNonNull(targetOf(entry.key, context).part));
                entry.value.serialize(out);
            }
            out.writeEndObject();
        }
    }

    private Target targetOf(String key, DeserializationContext context) {
        Target target = targets.get(key);
        if (target == null) {
            target = Objects.requireNonNullElse(find(key, context), new Target(key, null, true));
            if (targets.size() < MOST_KEYS) {
                targets.put(key, target);
            }
        }
        return target;
    }

    private @Nullable Target find(String key, DeserializationContext context) {
        List<SettableBeanProperty> properties = new ArrayList<>();
        bean().properties().forEachRemaining(properties::add);
        for (SettableBeanProperty each : properties) {
            if (each.getName().equals(key)) {
                return new Target(key, null, true);
            }
        }
        for (SettableBeanProperty each : properties) {
            if (each.findAliases(context.getConfig()).contains(PropertyName.construct(key))) {
                return new Target(each.getName(), null, true);
            }
        }
        String folded = FieldNames.fold(key);
        Target nested = null;
        for (SettableBeanProperty property : properties) {
            String name = FieldNames.fold(property.getName());
            JavaType type =
                    property.getType().isReferenceType() ? property.getType().getReferencedType() : property.getType();
            if (folded.equals(name)) {
                return new Target(property.getName(), null, false);
            } else if (folded.startsWith(name)
                    && context.findNonContextualValueDeserializer(type) instanceof KeysAsColumns inner
                    && inner.find(folded.substring(name.length()), context) != null) {
                nested = new Target(property.getName(), folded.substring(name.length()), false);
            }
        }
        return nested;
    }
}
