package dev.enlist.sql.internal.mapping;

import dev.enlist.sql.internal.text.Bindings;
import dev.enlist.tx.spi.row.Coercions;
import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.MethodType;
import java.lang.reflect.Constructor;
import java.lang.reflect.Field;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.lang.reflect.RecordComponent;
import java.lang.reflect.Type;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * A record or a bean: its properties, and how to make one.
 *
 * @param constructor takes all of a record's properties, and none of a bean's
 * @param finals a bean's final fields that have no setter
 */
record Structure(MethodHandle constructor, List<Property> properties, List<Property> finals) {

    /**
     * One value to fill.
     *
     * @param alias a second name: the field {@code isActive} has the setter {@code setActive}
     * @param setter null in a record, and for a final field
     */
    record Property(
            String name, String alias, Type type, @Nullable MethodHandle setter) {}

    /** Null if the type is neither a record nor a bean. */
    static @Nullable Structure of(Class<?> type) {
        if (type.isEnum() || Modifier.isAbstract(type.getModifiers()) || isPlatform(type)) {
            return null;
        }
        RecordComponent[] components = type.isRecord() ? type.getRecordComponents() : new RecordComponent[0];
        Constructor<?> constructor;
        try {
            constructor = type.getDeclaredConstructor(
                    Arrays.stream(components).map(RecordComponent::getType).toArray(Class<?>[]::new));
        } catch (NoSuchMethodException e) {
            return null;
        }
        List<Property> finals = new ArrayList<>();
        List<Property> properties = type.isRecord()
                ? Arrays.stream(components)
                        .map(each -> new Property(each.getName(), each.getName(), each.getGenericType(), null))
                        .toList()
                : beanProperties(type, finals);
        return properties.isEmpty() && !type.isRecord()
                ? null
                : new Structure(Handles.of(constructor), properties, finals);
    }

    /** Joins one handle from source to Object for each property into one handle from source to the whole. */
    MethodHandle assemble(Class<?> source, List<MethodHandle> values) {
        Class<?> type = constructor.type().returnType();
        if (type.isRecord()) {
            MethodHandle[] arguments = new MethodHandle[values.size()];
            Arrays.setAll(
                    arguments,
                    i -> values.get(i)
                            .asType(MethodType.methodType(constructor.type().parameterType(i), source)));
            return MethodHandles.permuteArguments(
                    MethodHandles.filterArguments(constructor, 0, arguments),
                    MethodType.methodType(type, source),
                    new int[arguments.length]);
        }
        MethodHandle fill = MethodHandles.dropArguments(MethodHandles.identity(type), 1, source);
        for (int i = values.size() - 1; i >= 0; i--) {
            MethodHandle setter = properties.get(i).setter();
            if (setter != null) {
                MethodHandle untyped = setter.asType(MethodType.methodType(void.class, type, Object.class));
                fill = MethodHandles.foldArguments(fill, MethodHandles.filterArguments(untyped, 1, values.get(i)));
            }
        }
        return MethodHandles.foldArguments(fill, constructor);
    }

    /** Every public setter, and every field that is not static, final or transient and has no setter. */
    private static List<Property> beanProperties(Class<?> type, List<Property> finals) {
        Map<String, List<Method>> setters = setters(type);
        Map<String, Property> properties = new LinkedHashMap<>();
        for (Class<?> level = type; level != null && !isPlatform(level); level = level.getSuperclass()) {
            for (Field field : level.getDeclaredFields()) {
                int modifiers = field.getModifiers();
                String name = field.getName();
                if (Modifier.isStatic(modifiers)
                        || field.isSynthetic()
                        || properties.containsKey(Bindings.fold(name))) {
                    continue;
                }
                boolean prefixed = Coercions.boxed(field.getType()) == Boolean.class && name.matches("is\\p{Lu}.*");
                String alias =
                        prefixed && setters.containsKey(Bindings.fold(name.substring(2))) ? name.substring(2) : name;
                List<Method> overloads = setters.remove(Bindings.fold(alias));
                if (Modifier.isTransient(modifiers)) {
                    continue;
                }
                if (overloads != null) {
                    Method setter = overloads.stream()
                            .filter(method -> method.getParameterTypes()[0] == field.getType())
                            .findFirst()
                            .orElse(overloads.get(0));
                    properties.put(Bindings.fold(name), property(type, name, alias, setter));
                } else if (!Modifier.isFinal(modifiers)) {
                    Type fieldType = Types.resolve(field.getGenericType(), type);
                    properties.put(Bindings.fold(name), new Property(name, name, fieldType, Handles.of(field)));
                } else {
                    finals.add(new Property(name, prefixed ? name.substring(2) : name, field.getType(), null));
                }
            }
        }
        setters.forEach((key, overloads) -> {
            String setter = overloads.get(0).getName();
            String name = Character.toLowerCase(setter.charAt(3)) + setter.substring(4);
            properties.put(key, property(type, name, name, overloads.get(0)));
        });
        return List.copyOf(properties.values());
    }

    private static Property property(Class<?> owner, String name, String alias, Method setter) {
        return new Property(
                name, alias, Types.resolve(setter.getGenericParameterTypes()[0], owner), Handles.of(setter));
    }

    private static Map<String, List<Method>> setters(Class<?> type) {
        Method[] methods = type.getMethods();
        // Reflection gives no order. A bridge serves only where it is all there is of an inherited setter.
        Arrays.sort(methods, Comparator.comparing(Method::isBridge).thenComparing(Method::toString));
        Map<String, List<Method>> setters = new LinkedHashMap<>();
        for (Method method : methods) {
            if (method.getParameterCount() == 1
                    && method.getName().matches("set\\p{Lu}.*")
                    && !Modifier.isStatic(method.getModifiers())
                    && !isPlatform(method.getDeclaringClass())) {
                setters.computeIfAbsent(Bindings.fold(method.getName().substring(3)), key -> new ArrayList<>())
                        .add(method);
            }
        }
        return setters;
    }

    private static boolean isPlatform(Class<?> type) {
        return type.getName().startsWith("java.");
    }
}
