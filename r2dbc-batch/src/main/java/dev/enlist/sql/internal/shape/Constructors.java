package dev.enlist.sql.internal.shape;

import dev.enlist.sql.MappingException;
import dev.enlist.sql.internal.shape.Structure.Property;
import java.lang.annotation.Annotation;
import java.lang.invoke.MethodHandle;
import java.lang.reflect.AnnotatedElement;
import java.lang.reflect.Constructor;
import java.lang.reflect.Field;
import java.lang.reflect.Modifier;
import java.lang.reflect.Parameter;
import java.lang.reflect.Type;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** Chooses the constructor that takes a class's values, and finds the names of its parameters. */
public final class Constructors {

    /** Matched by name, so that the module {@code java.desktop}, which holds this annotation, is not required. */
    private static final String ANNOTATION = "java.beans.ConstructorProperties";

    private static final String KOTLIN = "kotlin.Metadata";

    private static final Comparator<Named> PREFERENCE = Comparator.comparing(Named::annotated)
            .thenComparing(each -> each.names().size());

    /**
     * A constructor with the names of its parameters.
     *
     * @param guessed the fields from which the names were guessed; empty if the class itself gives the names
     */
    public record Named(Constructor<?> constructor, List<String> names, boolean annotated, List<Field> guessed) {

        MethodHandle handle() {
            MethodHandle handle = Handles.of(constructor);
            return guessed.isEmpty() ? handle : CheckedConstructor.of(handle, guessed);
        }

        List<Property> properties(Type owner) {
            Parameter[] parameters = constructor.getParameters();
            return IntStream.range(0, parameters.length)
                    .mapToObj(i -> {
                        String name = names.get(i);
                        Type type = Types.resolve(parameters[i].getParameterizedType(), owner);
                        return new Property(name, BeanProperties.withoutIs(name, Types.raw(type)), type, null);
                    })
                    .toList();
        }
    }

    private Constructors() {}

    /**
     * Chooses the constructor that has {@code @ConstructorProperties}, or else the one with the most parameters.
     * Returns null if none can be used, or if two tie for first place.
     */
    public static @Nullable Named choose(Class<?> type) {
        if (Types.isDrivers(type) || (type.isMemberClass() && !Modifier.isStatic(type.getModifiers()))) {
            return null;
        }
        List<Named> usable = new ArrayList<>();
        for (Constructor<?> constructor : type.getDeclaredConstructors()) {
            Named named = constructor.isSynthetic() || constructor.getParameterCount() == 0 ? null : name(constructor);
            if (named != null) {
                usable.add(named);
            }
        }
        usable.sort(PREFERENCE.reversed());
        boolean tie = usable.size() > 1 && PREFERENCE.compare(usable.get(0), usable.get(1)) == 0;
        return usable.isEmpty() || tie ? null : usable.get(0);
    }

    private static @Nullable Named name(Constructor<?> constructor) {
        Parameter[] parameters = constructor.getParameters();
        List<String> annotated = annotatedNames(constructor);
        if (annotated != null) {
            return new Named(constructor, annotated, true, List.of());
        } else if (Arrays.stream(parameters).anyMatch(each -> each.isSynthetic() || each.isImplicit())) {
            return null;
        } else if (parameters[0].isNamePresent()) {
            return new Named(
                    constructor,
                    Arrays.stream(parameters).map(Parameter::getName).toList(),
                    false,
                    List.of());
        }
        return byFields(constructor);
    }

    private static @Nullable List<String> annotatedNames(Constructor<?> constructor) {
        Annotation annotation = annotation(constructor, ANNOTATION);
        List<String> names = annotation == null ? null : List.of(valueOf(annotation));
        if (names != null && names.size() != constructor.getParameterCount()) {
            throw new MappingException("@ConstructorProperties gives " + names.size() + " names to " + constructor
                    + ". Give one for each parameter.");
        }
        return names;
    }

    private static @Nullable Annotation annotation(AnnotatedElement element, String name) {
        return Arrays.stream(element.getDeclaredAnnotations())
                .filter(annotation -> annotation.annotationType().getName().equals(name))
                .findFirst()
                .orElse(null);
    }

    private static String[] valueOf(Annotation annotation) {
        try {
            return (String[]) annotation.annotationType().getMethod("value").invoke(annotation);
        } catch (ReflectiveOperationException e) {
            throw new LinkageError(ANNOTATION + " has no value", e);
        }
    }

    /**
     * Guesses the parameters' names from the fields, as Lombok and Kotlin declare the parameters in the fields' order.
     * The class file would tell more, but reading it is blocking I/O.
     */
    private static @Nullable Named byFields(Constructor<?> constructor) {
        List<Field> free = new ArrayList<>();
        for (Field field : BeanProperties.fields(constructor.getDeclaringClass())) {
            if (!Modifier.isTransient(field.getModifiers()) && field.trySetAccessible()) {
                free.add(field);
            }
        }
        free.sort(Comparator.comparing((Field field) -> depth(field.getDeclaringClass())));
        // Lombok's constructor for the required values takes the final fields. Kotlin's always takes the first ones.
        if (annotation(constructor.getDeclaringClass(), KOTLIN) == null
                && free.stream().filter(Constructors::isFinal).count() == constructor.getParameterCount()) {
            free.removeIf(field -> !isFinal(field));
        }
        List<Field> taken = new ArrayList<>();
        for (Class<?> type : constructor.getParameterTypes()) {
            Field field = free.stream()
                    .filter(each -> each.getType() == type)
                    .findFirst()
                    .orElse(null);
            if (field == null) {
                return null;
            }
            free.remove(field);
            taken.add(field);
        }
        return new Named(constructor, taken.stream().map(Field::getName).toList(), false, taken);
    }

    private static boolean isFinal(Field field) {
        return Modifier.isFinal(field.getModifiers());
    }

    private static int depth(@Nullable Class<?> type) {
        return type == null ? 0 : 1 + depth(type.getSuperclass());
    }
}
