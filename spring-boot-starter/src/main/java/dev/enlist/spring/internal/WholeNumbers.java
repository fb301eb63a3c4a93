package dev.enlist.spring.internal;

import java.math.BigInteger;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import tools.jackson.core.JsonParser;
import tools.jackson.core.JsonToken;
import tools.jackson.databind.BeanDescription;
import tools.jackson.databind.DeserializationConfig;
import tools.jackson.databind.DeserializationContext;
import tools.jackson.databind.ValueDeserializer;
import tools.jackson.databind.deser.ValueDeserializerModifier;
import tools.jackson.databind.deser.std.DelegatingDeserializer;
import tools.jackson.databind.type.ArrayType;
import tools.jackson.databind.util.TokenBuffer;

/**
 * Refuses a fraction for an integer type, as a column does, where Jackson would cut it off. Jackson's own switch for that
 * would also refuse 5.00, which is how the server writes a whole {@code numeric}.
 */
final class WholeNumbers extends DelegatingDeserializer {

    private static final Set<Class<?>> INTEGERS = Set.of(
            byte.class,
            short.class,
            int.class,
            long.class,
            Byte.class,
            Short.class,
            Integer.class,
            Long.class,
            BigInteger.class);

    /** Wraps the deserializers of integers, and of the primitive arrays that read their elements themselves. */
    static final class Modifier extends ValueDeserializerModifier {

        private static final long serialVersionUID = 1L;

        @Override
        public ValueDeserializer<?> modifyDeserializer(
                DeserializationConfig config, BeanDescription.Supplier bean, ValueDeserializer<?> deserializer) {
            return INTEGERS.contains(bean.getBeanClass()) ? new WholeNumbers(deserializer) : deserializer;
        }

        @Override
        public ValueDeserializer<?> modifyArrayDeserializer(
                DeserializationConfig config,
                ArrayType type,
                BeanDescription.Supplier bean,
                ValueDeserializer<?> deserializer) {
            Class<?> element = type.getContentType().getRawClass();
            return element.isPrimitive() && INTEGERS.contains(element) ? new WholeNumbers(deserializer) : deserializer;
        }
    }

    private WholeNumbers(ValueDeserializer<?> standard) {
        super(standard);
    }

    @Override
    protected ValueDeserializer<?> newDelegatingInstance(ValueDeserializer<?> standard) {
        return new WholeNumbers(standard);
    }

    @Override
    public @Nullable Object deserialize(JsonParser parser, DeserializationContext context) {
        if (!parser.isExpectedStartArrayToken()) {
            requireWhole(parser, context);
            return _delegatee.deserialize(parser, context);
        }
        TokenBuffer array = context.bufferAsCopyOfValue(parser);
        try (JsonParser elements = array.asParser(context)) {
            while (elements.nextToken() != null) {
                requireWhole(elements, context);
            }
        }
        return _delegatee.deserialize(array.asParserOnFirstToken(context, parser), context);
    }

    private void requireWhole(JsonParser parser, DeserializationContext context) {
        if (parser.hasToken(JsonToken.VALUE_NUMBER_FLOAT)
                && parser.getDecimalValue().stripTrailingZeros().scale() > 0) {
            context.reportInputMismatch(
                    this,
                    "The number has a fraction, which an integer would lose. Use BigDecimal, or round it in the query.");
        }
    }
}
