"""Off-screen slice and 3D views, drawn by Slicer's displayable managers and driven by mouse."""

from types import SimpleNamespace

import numpy as np
from PIL import Image
from vtk.util.numpy_support import vtk_to_numpy

from support.slicer_scene import slicer, vtk


class LayoutManager:
    """What `slicer.app.layoutManager()` tells of the 3D views."""

    def __init__(self):
        self.views = []

    threeDViewCount = property(lambda self: len(self.views))

    def threeDWidget(self, number):
        view = self.views[number]
        widget = SimpleNamespace(
            interactor=lambda: view.interactor,
            mrmlViewNode=lambda: view.node,
            renderWindow=lambda: view.window,
            scheduleRender=lambda: None,
        )
        return SimpleNamespace(threeDView=lambda: widget)

    def resetThreeDViews(self):
        for view in self.views:
            view.renderer.ResetCamera()


class _View:
    def __init__(self, application, size):
        self._application = application.core.application
        self.renderer = vtk.vtkRenderer()
        self.window = vtk.vtkRenderWindow()
        self.window.SetOffScreenRendering(True)
        self.window.SetMultiSamples(0)
        self.window.SetSize(*size)
        self.window.AddRenderer(self.renderer)
        self.interactor = vtk.vtkGenericRenderWindowInteractor()
        self.interactor.SetInteractorStyle(vtk.vtkInteractorStyleUser())
        self.interactor.SetRenderWindow(self.window)
        self.interactor.Initialize()

    def picture(self):
        self.window.Render()
        capture = vtk.vtkWindowToImageFilter()
        capture.SetInput(self.window)
        capture.ReadFrontBufferOff()
        capture.Update()
        width, height = self.window.GetSize()
        pixels = vtk_to_numpy(capture.GetOutput().GetPointData().GetScalars())
        return Image.fromarray(pixels.reshape(height, width, 3)[::-1])

    def click(self, ras):
        self._send("MouseMoveEvent", ras)
        self._send("LeftButtonPressEvent", ras)
        self._send("LeftButtonReleaseEvent", ras)

    def click_unseen(self, ras):
        """Without drawing the view, or moving the mouse there first."""
        self.interactor.SetEventInformation(*np.rint(self._pixel(ras)).astype(int))
        self.interactor.InvokeEvent("LeftButtonPressEvent")
        self.interactor.InvokeEvent("LeftButtonReleaseEvent")

    def drag(self, start, end):
        self._send("MouseMoveEvent", start)
        self._send("LeftButtonPressEvent", start)
        for ras in np.linspace(start, end, 4)[1:]:
            self._send("MouseMoveEvent", ras)
        self._send("LeftButtonReleaseEvent", end)

    def draw(self, points, before_release=lambda: None, shift=False):
        """Hold the button down through all the RAS points."""
        self._send("MouseMoveEvent", points[0])
        self.interactor.SetShiftKey(shift)
        self.interactor.InvokeEvent("LeftButtonPressEvent")
        for pixel in [self._pixel(ras) for ras in points[1:]]:
            self.interactor.SetEventInformation(*np.rint(pixel).astype(int), 0, shift)
            self.interactor.InvokeEvent("MouseMoveEvent")
        before_release()
        self.interactor.InvokeEvent("LeftButtonReleaseEvent")

    def hover(self, ras):
        self._send("MouseMoveEvent", ras)

    def _send(self, event, ras):
        self.window.Render()
        self.interactor.SetEventInformation(*np.rint(self._pixel(ras)).astype(int))
        self.interactor.InvokeEvent(event)

    def _new_logic(self, logic):
        logic.SetMRMLApplicationLogic(self._application)
        logic.SetMRMLScene(slicer.mrmlScene)
        return logic

    def _manage(self, factory, managers, style):
        factory.SetMRMLApplicationLogic(self._application)
        for manager in managers:
            if not factory.IsDisplayableManagerRegistered(manager):
                factory.RegisterDisplayableManager(manager)
        self._group = slicer.vtkMRMLDisplayableManagerGroup()
        self._group.Initialize(factory, self.renderer)
        self._group.SetMRMLDisplayableNode(self.node)
        self._style = style
        style.SetDisplayableManagers(self._group)
        style.SetInteractor(self.interactor)


class SliceView(_View):
    def __init__(self, application, name="Red", orientation="Axial", size=(400, 400)):
        super().__init__(application, size)
        self.logic = self._new_logic(slicer.vtkMRMLSliceLogic())
        self.node = self.logic.AddSliceNode(name)
        self._application.GetSliceLogics().AddItem(self.logic)
        self.node.SetOrientation(orientation)
        self.logic.ResizeSliceNode(*size)
        self.renderer.GetActiveCamera().ParallelProjectionOn()
        self._mapper = vtk.vtkImageMapper()
        self._mapper.SetColorWindow(255)
        self._mapper.SetColorLevel(127.5)
        self._actor = vtk.vtkActor2D()
        self._actor.SetMapper(self._mapper)
        self._actor.GetProperty().SetDisplayLocationToBackground()
        style = slicer.vtkMRMLSliceViewInteractorStyle()
        style.SetSliceLogic(self.logic)
        managers = (
            "vtkMRMLCrosshairDisplayableManager",
            "vtkMRMLModelSliceDisplayableManager",
            "vtkMRMLSegmentationsDisplayableManager2D",
            "vtkMRMLMarkupsDisplayableManager",
        )
        factory = slicer.vtkMRMLSliceViewDisplayableManagerFactory.GetInstance()
        self._manage(factory, managers, style)

    def show(self, volume, through):
        self.logic.GetSliceCompositeNode().SetBackgroundVolumeID(volume.GetID())
        self.logic.FitSliceToAll()
        self.node.JumpSliceByOffsetting(*through)
        self._mapper.SetInputConnection(self.logic.GetImageDataConnection())
        self.renderer.AddViewProp(self._actor)

    def _pixel(self, ras):
        xy_to_ras = slicer.util.arrayFromVTKMatrix(self.node.GetXYToRAS())
        return np.linalg.solve(xy_to_ras, [*ras, 1])[:2]


class ThreeDView(_View):
    def __init__(self, application, size=(400, 400)):
        super().__init__(application, size)
        self.logic = self._new_logic(slicer.vtkMRMLViewLogic())
        self.node = self.logic.AddViewNode("1")
        self._application.GetViewLogics().AddItem(self.logic)
        self.node.SetBoxVisible(False)
        self.node.SetAxisLabelsVisible(False)
        managers = (
            "vtkMRMLCameraDisplayableManager",
            "vtkMRMLViewDisplayableManager",
            "vtkMRMLModelDisplayableManager",
            "vtkMRMLSegmentationsDisplayableManager3D",
            "vtkMRMLMarkupsDisplayableManager",
            "vtkMRMLVolumeRenderingDisplayableManager",
            "vtkMRMLColorLegendDisplayableManager",
        )
        factory = slicer.vtkMRMLThreeDViewDisplayableManagerFactory.GetInstance()
        self._manage(factory, managers, slicer.vtkMRMLThreeDViewInteractorStyle())
        application.layout.views.append(self)

    def look_at(self, node, direction=(0, 1, 0.35), zoom=1.0):
        """Frame a node, seen from the RAS `direction` with the head upright."""
        bounds = [0.0] * 6
        node.GetRASBounds(bounds)
        camera = self.renderer.GetActiveCamera()
        camera.SetFocalPoint(0, 0, 0)
        camera.SetPosition(*direction)
        camera.SetViewUp(0, 0, 1)
        self.renderer.ResetCamera(bounds)
        camera.Dolly(zoom)
        self.renderer.ResetCameraClippingRange()

    def _pixel(self, ras):
        self.renderer.SetWorldPoint(*ras, 1)
        self.renderer.WorldToDisplay()
        return self.renderer.GetDisplayPoint()[:2]
