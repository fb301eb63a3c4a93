package dev.enlist.sql.internal.shape;

import dev.enlist.sql.Range;
import dev.enlist.tx.internal.row.FieldNames;
import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.MethodType;
import java.lang.reflect.Constructor;
import java.lang.reflect.Modifier;
import java.lang.reflect.RecordComponent;
import java.lang.reflect.Type;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * A record, a bean or a class with a constructor for its values: its properties, and how to make one.
 *
 * @param constructor takes the first properties: all of a record's, and none of a bean's
 * @param finals a bean's final fields that have no setter
 */
public record Structure(MethodHandle constructor, List<Property> properties, List<Property> finals) {

    /**
     * One value to fill.
     *
     * @param alias a second name: the field {@code isActive} has the setter {@code setActive}
     * @param setter null for a constructor's parameter, and for a final field
     */
    public record Property(
            String name, String alias, Type type, @Nullable MethodHandle setter) {

        private boolean isSameAs(Property other) {
            return FieldNames.fold(name).equals(FieldNames.fold(other.name))
                    || FieldNames.fold(alias).equals(FieldNames.fold(other.alias));
        }
    }

    /** The type as a record, a bean or a constructed class, with every property that can be filled; or else null. */
    public static @Nullable Structure of(Type type) {
        Structure plain = ofRecordOrBean(type);
        return plain != null ? plain : ofConstructor(type, property -> true);
    }

    /** The structure of a record or a bean, or null if the type is neither. */
    public static @Nullable Structure ofRecordOrBean(Type type) {
        Class<?> raw = Types.raw(type);
        RecordComponent[] components = raw.isRecord() ? raw.getRecordComponents() : new RecordComponent[0];
        Constructor<?> constructor = canBeMade(raw) ? constructor(raw, components) : null;
        if (constructor == null) {
            return null;
        } else if (raw.isRecord()) {
            List<Property> properties = Arrays.stream(components)
                    .map(each -> new Property(
                            each.getName(), each.getName(), Types.resolve(each.getGenericType(), type), null))
                    .toList();
            return new Structure(Handles.of(constructor), properties, List.of());
        }
        BeanProperties bean = BeanProperties.of(type);
        return bean.settable().isEmpty()
                ? null
                : new Structure(Handles.of(constructor), bean.settable(), bean.finals());
    }

    /**
     * The structure of a class whose constructor takes its values, or null if the class has no such constructor.
     *
     * @param wanted selects which of the settable properties that the constructor does not take are filled too
     */
    public static @Nullable Structure ofConstructor(Type type, Predicate<Property> wanted) {
        Class<?> raw = Types.raw(type);
        Constructors.Named chosen = canBeMade(raw) ? Constructors.choose(raw) : null;
        if (chosen == null) {
            return null;
        }
        List<Property> parameters = chosen.properties(type);
        List<Property> properties = new ArrayList<>(parameters);
        BeanProperties.of(type).settable().stream()
                .filter(property -> parameters.stream().noneMatch(property::isSameAs) && wanted.test(property))
                .forEach(properties::add);
        return new Structure(chosen.handle(), properties, List.of());
    }

    /** Whether the type is neither a record nor a bean, but a class whose constructor takes its values. */
    public boolean isConstructed() {
        return constructor.type().parameterCount() > 0
                && !constructor.type().returnType().isRecord();
    }

    /**
     * Builds a handle that makes the whole object from a {@code source}, such as a row.
     *
     * @param values for each property, a handle that reads its value from the source, as an {@code Object}
     */
    public MethodHandle assemble(Class<?> source, List<MethodHandle> values) {
        Class<?> type = constructor.type().returnType();
        MethodHandle[] arguments = new MethodHandle[constructor.type().parameterCount()];
        Arrays.setAll(
                arguments,
                i -> values.get(i)
                        .asType(MethodType.methodType(constructor.type().parameterType(i), source)));
        MethodHandle make = MethodHandles.permuteArguments(
                MethodHandles.filterArguments(constructor, 0, arguments),
                MethodType.methodType(type, source),
                new int[arguments.length]);
        if (arguments.length == values.size()) {
            return make;
        }
        MethodHandle fill = MethodHandles.dropArguments(MethodHandles.identity(type), 1, source);
        for (int i = values.size() - 1; i >= 0; i--) {
            MethodHandle setter = properties.get(i).setter();
            if (setter != null) {
                MethodHandle untyped = setter.asType(MethodType.methodType(void.class, type, Object.class));
                fill = MethodHandles.foldArguments(fill, MethodHandles.filterArguments(untyped, 1, values.get(i)));
            }
        }
        return MethodHandles.foldArguments(fill, make);
    }

    /** Whether the class is one of the user's that may be made from properties. This looks at none of its members. */
    public static boolean mayBeOne(Class<?> type) {
        return canBeMade(type) && !Types.isDrivers(type);
    }

    private static boolean canBeMade(Class<?> type) {
        return !type.isEnum()
                && !Modifier.isAbstract(type.getModifiers())
                && !Types.isPlatform(type)
                && type != Range.class;
    }

    private static @Nullable Constructor<?> constructor(Class<?> type, RecordComponent[] components) {
        try {
            return type.getDeclaredConstructor(
                    Arrays.stream(components).map(RecordComponent::getType).toArray(Class<?>[]::new));
        } catch (NoSuchMethodException e) {
            return null;
        }
    }
}
