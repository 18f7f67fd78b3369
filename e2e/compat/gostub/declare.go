package main

import (
	"fmt"
	"go/types"
	"strings"
)

// declare adds a name, and the module's types that it leads to.
func (f *file) declare(object types.Object) {
	name := object.Name()
	if _, done := f.declarations[name]; done {
		return
	}
	f.declarations[name] = "" // a type may lead to itself
	var text string
	switch object := object.(type) {
	case *types.Const:
		typeName := ""
		if basic, ok := object.Type().(*types.Basic); !ok || basic.Info()&types.IsUntyped == 0 {
			typeName = f.spell(object.Type())
		}
		text = fmt.Sprintf("const %s %s = %s", name, typeName, object.Val().ExactString())
	case *types.Var:
		text = fmt.Sprintf("var %s %s", name, f.spell(object.Type()))
	case *types.Func:
		text = "func " + f.function(object)
	case *types.TypeName:
		text = f.typeDeclaration(object)
	}
	f.declarations[name] = text
}

func (f *file) function(function *types.Func) string {
	return function.Name() + strings.TrimPrefix(f.spell(function.Type()), "func") + " { panic(0) }"
}

func (f *file) typeDeclaration(object *types.TypeName) string {
	head := "type " + f.spell(object.Type()) // with its type parameters
	named, ok := object.Type().(*types.Named)
	if !ok {
		return head + " = " + f.spell(types.Unalias(object.Type()))
	}
	lines := []string{head + " " + f.underlying(named)}
	for method := range named.Methods() {
		if method.Exported() || f.inExportedInterface(method) {
			lines = append(lines, fmt.Sprintf("func (%s) %s", f.spell(method.Signature().Recv().Type()), f.function(method)))
		}
	}
	return strings.Join(lines, "\n")
}

// underlying keeps only one thing of a struct's private fields: whether they can be compared.
func (f *file) underlying(named *types.Named) string {
	structure, ok := named.Underlying().(*types.Struct)
	if !ok {
		return f.spell(named.Underlying())
	}
	var fields []string
	canCompare := true
	for field := range structure.Fields() {
		switch {
		case field.Embedded():
			fields = append(fields, f.spell(field.Type()))
		case field.Exported():
			fields = append(fields, field.Name()+" "+f.spell(field.Type()))
		case !types.Comparable(field.Type()):
			canCompare = false
		}
	}
	if !canCompare {
		fields = append(fields, "_ func()")
	}
	return "struct {\n" + strings.Join(fields, "\n") + "\n}"
}

// inExportedInterface reports whether a private method helps its type to implement a public interface.
func (f *file) inExportedInterface(method *types.Func) bool {
	for _, name := range f.pkg.Scope().Names() {
		object := f.pkg.Scope().Lookup(name)
		if !object.Exported() || !types.IsInterface(object.Type()) {
			continue
		}
		if found, _, _ := types.LookupFieldOrMethod(object.Type(), false, f.pkg, method.Name()); found != nil {
			return true
		}
	}
	return false
}

// spell returns a type as this file must write it.
func (f *file) spell(t types.Type) string {
	f.follow(t)
	return types.TypeString(t, func(p *types.Package) string {
		if p.Path() == f.pkg.Path() {
			return ""
		}
		f.imports[p.Path()] = true
		return p.Name()
	})
}

// follow declares the module's types that a type mentions.
func (f *file) follow(t types.Type) {
	switch t := t.(type) {
	case interface {
		Obj() *types.TypeName
		TypeArgs() *types.TypeList
	}: // a defined type or an alias
		if p := t.Obj().Pkg(); p != nil && f.module[p.Path()] != nil {
			f.module[p.Path()].declare(t.Obj())
		}
		for argument := range t.TypeArgs().Types() {
			f.follow(argument)
		}
	case *types.Map:
		f.follow(t.Key())
		f.follow(t.Elem())
	case interface{ Elem() types.Type }:
		f.follow(t.Elem())
	case *types.Signature:
		f.follow(t.Params())
		f.follow(t.Results())
	case *types.Tuple:
		for variable := range t.Variables() {
			f.follow(variable.Type())
		}
	case *types.Struct:
		for field := range t.Fields() {
			f.follow(field.Type())
		}
	case *types.Interface:
		for embedded := range t.EmbeddedTypes() {
			f.follow(embedded)
		}
		for method := range t.ExplicitMethods() {
			f.follow(method.Type())
		}
	}
}
