package dev.enlist.sql.internal.shape;

import dev.enlist.sql.internal.shape.Structure.Property;
import dev.enlist.tx.internal.row.Coercions;
import dev.enlist.tx.internal.row.FieldNames;
import java.lang.reflect.Field;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.lang.reflect.Type;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/**
 * What can be set on an object once it has been made.
 *
 * @param settable every public setter, and every field that is not static, final or transient and has no setter
 * @param finals the final fields that have no setter
 */
public record BeanProperties(List<Property> settable, List<Property> finals) {

    public static BeanProperties of(Type type) {
        Map<String, List<Method>> setters = setters(Types.raw(type));
        Map<String, Property> properties = new LinkedHashMap<>();
        List<Property> finals = new ArrayList<>();
        for (Field field : fields(Types.raw(type))) {
            String name = field.getName();
            if (properties.containsKey(FieldNames.fold(name))) {
                continue;
            }
            String bare = withoutIs(name, field.getType());
            String alias = setters.containsKey(FieldNames.fold(bare)) ? bare : name;
            List<Method> overloads = setters.remove(FieldNames.fold(alias));
            if (Modifier.isTransient(field.getModifiers())) {
                continue;
            }
            if (overloads != null) {
                properties.put(FieldNames.fold(name), property(type, name, alias, setterFor(field, overloads)));
            } else if (!Modifier.isFinal(field.getModifiers())) {
                Type fieldType = Types.resolve(field.getGenericType(), type);
                properties.put(FieldNames.fold(name), new Property(name, name, fieldType, Handles.of(field)));
            } else {
                finals.add(new Property(name, bare, field.getType(), null));
            }
        }
        setters.forEach((key, overloads) -> {
            String name = propertyName(overloads.get(0), 3);
            properties.put(key, property(type, name, name, overloads.get(0)));
        });
        return new BeanProperties(List.copyOf(properties.values()), finals);
    }

    /** The instance fields that the user has declared: the class's own, and then its superclasses'. */
    public static List<Field> fields(Class<?> type) {
        List<Field> fields = new ArrayList<>();
        for (Class<?> level = type; level != null && !Types.isPlatform(level); level = level.getSuperclass()) {
            Arrays.stream(level.getDeclaredFields())
                    .filter(field -> !Modifier.isStatic(field.getModifiers()) && !field.isSynthetic())
                    .forEach(fields::add);
        }
        return fields;
    }

    /** {@code Active} for a flag named {@code isActive}; any other name as it is. */
    public static String withoutIs(String name, Class<?> type) {
        return Coercions.boxed(type) == Boolean.class && name.matches("is\\p{Lu}.*") ? name.substring(2) : name;
    }

    public static String propertyName(Method accessor, int prefixLength) {
        String name = accessor.getName();
        return Character.toLowerCase(name.charAt(prefixLength)) + name.substring(prefixLength + 1);
    }

    private static Method setterFor(Field field, List<Method> overloads) {
        return overloads.stream()
                .filter(method -> method.getParameterTypes()[0] == field.getType())
                .findFirst()
                .orElse(overloads.get(0));
    }

    private static Property property(Type owner, String name, String alias, Method setter) {
        return new Property(
                name, alias, Types.resolve(setter.getGenericParameterTypes()[0], owner), Handles.of(setter));
    }

    private static Map<String, List<Method>> setters(Class<?> type) {
        Method[] methods = type.getMethods();
        // Reflection returns methods in no fixed order. Bridge methods sort last, so that one is used only where an
        // inherited setter is visible in no other form.
        Arrays.sort(methods, Comparator.comparing(Method::isBridge).thenComparing(Method::toString));
        Map<String, List<Method>> setters = new LinkedHashMap<>();
        for (Method method : methods) {
            if (method.getParameterCount() == 1
                    && method.getName().matches("set\\p{Lu}.*")
                    && !Modifier.isStatic(method.getModifiers())
                    && !Types.isPlatform(method.getDeclaringClass())) {
                setters.computeIfAbsent(FieldNames.fold(method.getName().substring(3)), key -> new ArrayList<>())
                        .add(method);
            }
        }
        return setters;
    }
}
